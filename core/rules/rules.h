/* Rules tell ebbfs the layout of a tool's cache. docs/tools.md has the language.
 *
 * Matching a path against every pattern would make each new file cost as much as there are rules.
 * So each pattern is cut into steps, one for each part of a path, and a directory remembers which
 * steps its entries could match next: its `state`. Judging a name then takes only those steps, and
 * most are ruled out together by the name's first and last bytes. */
#pragma once

#include "base/report.h"
#include "index/index.h"

enum {
    RULES_SIZE_LIMIT = 64 * 1024,
    CONDITION_DEPTH_LIMIT = 4 /* parts in the name that a condition asks for */
};

enum rule_action {
    ACTION_WHOLE,
    ACTION_FILES,
    ACTION_WITH,
    ACTION_KEEP,
    ACTION_PIN,
    ACTION_TTL,
    ACTION_LOCAL,
    ACTION_SHARE
};

/* Some of the items of one of the arrays in struct rules. */
struct range {
    uint32_t first;
    uint32_t count;
};

struct rule {
    enum rule_action action;
    uint64_t ttl;
    struct range steps; /* none: it matches the directory that it starts from */
    struct range if_has;
    struct range where;
    bool directories_only;
    bool if_empty;
    bool is_builtin;
    uint32_t line;
    struct span source; /* as it was written */
};

struct step {
    struct span glob;
    uint32_t rule;
    bool any_depth; /* it follows a "**" */
    bool is_last;
};

struct rules {
    struct buffer text;       /* the user's, as UTF-8 */
    struct buffer rules;      /* struct rule; a later one wins */
    struct buffer steps;      /* struct step */
    struct buffer conditions; /* struct span */
    bool has_ttl;

    /* Sets of steps, each `words` long; see match.c. */
    size_t words;
    uint64_t *sets;
    struct buffer companion_steps; /* uint32_t: the last step of each `with` */
    uint64_t evidence[1024];       /* a filter for the parts of the names in conditions */
};

/* The rules that win for one name. Each may be NULL. */
struct verdict {
    const struct rule *grouping; /* whole, files, with or keep */
    const struct rule *keep_if_empty;
    const struct rule *pin;
    const struct rule *ttl;
    const struct rule *sharing; /* local or share */
};

extern const char builtin_rules[];

/* parse.c. `text` is as the user saved it. -EINVAL comes with the line and the cause. */
int rules_new(struct span text, bool with_builtin, struct rules **rules, struct ebbfs_error *error);
/* Accepts NULL. */
void rules_free(struct rules *rules);

static inline void cleanup_rules(struct rules **rules)
{
    rules_free(*rules);
}

#define auto_rules __attribute__((cleanup(cleanup_rules)))

/* match.c */
int rules_prepare(struct rules *rules);
/* Judges a directory, whose parent has been judged, and sets its state. Returns whether that
 * changed. */
bool rules_judge_directory(const struct rules *rules, const struct index *index,
                           struct node *directory, struct verdict *verdict);
struct verdict rules_judge_file(const struct rules *rules, const struct node *directory,
                                struct span name);
/* Whether the coming or going of this name could change a condition. May say yes in error. */
bool rules_may_be_evidence(const struct rules *rules, struct span name);

static inline bool is_action(const struct rule *rule, enum rule_action action)
{
    return rule && rule->action == action;
}

/* Either may be NULL. */
static inline const struct rule *later_rule(const struct rule *a, const struct rule *b)
{
    return !a || (b && b > a) ? b : a;
}

static inline const struct step *step_at(const struct rules *rules, uint32_t position)
{
    return &buffer_items(&rules->steps, struct step)[position];
}
