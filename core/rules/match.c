/* Judging names. A state, like every set here, has one bit for each step. */
#include <errno.h>
#include <stdlib.h>

#include "base/hash.h"
#include "index/tree.h"
#include "rules/glob.h"
#include "rules/rules.h"

enum set {
    BY_FIRST_BYTE = 0, /* for each byte, the steps that match some name that starts with it */
    BY_LAST_BYTE = 256,
    ANY_DEPTH = 512,
    FOR_FILES,
    SCRATCH,
    SET_COUNT
};

static uint64_t *set_at(const struct rules *rules, uint32_t set)
{
    return rules->sets + set * rules->words;
}

static void add_to(uint64_t *set, uint64_t member)
{
    set[member / 64] |= UINT64_C(1) << member % 64;
}

static const struct rule *rule_at(const struct rules *rules, size_t position)
{
    return &buffer_items(&rules->rules, struct rule)[position];
}

static struct span condition_at(const struct rules *rules, size_t position)
{
    return buffer_items(&rules->conditions, struct span)[position];
}

static uint64_t evidence_bit(const struct rules *rules, struct span name)
{
    return hash_bytes(name.bytes, name.size, 0) % (64 * COUNT_OF(rules->evidence));
}

bool rules_may_be_evidence(const struct rules *rules, struct span name)
{
    const uint64_t bit = evidence_bit(rules, name);
    return rules->evidence[bit / 64] >> bit % 64 & 1;
}

static void prepare_step(struct rules *rules, uint32_t position)
{
    const struct step *step = step_at(rules, position);
    const struct rule *rule = rule_at(rules, step->rule);
    for (uint32_t byte = 0; byte < 256; byte++) {
        if (glob_may_start_with(step->glob, (uint8_t)byte))
            add_to(set_at(rules, BY_FIRST_BYTE + byte), position);
        if (glob_may_end_with(step->glob, (uint8_t)byte))
            add_to(set_at(rules, BY_LAST_BYTE + byte), position);
    }
    if (step->any_depth)
        add_to(set_at(rules, ANY_DEPTH), position);
    if (step->is_last && !rule->directories_only)
        add_to(set_at(rules, FOR_FILES), position);
    if (step->is_last && rule->action == ACTION_WITH)
        buffer_append(&rules->companion_steps, &position, sizeof position);
}

int rules_prepare(struct rules *rules)
{
    const size_t step_count = buffer_count(&rules->steps, struct step);
    rules->words = step_count / 64 + 1;
    if (!(rules->sets = calloc(SET_COUNT * rules->words, sizeof *rules->sets)))
        return -ENOMEM;
    for (uint32_t position = 0; position < step_count; position++)
        prepare_step(rules, position);
    for (size_t i = 0; i < buffer_count(&rules->conditions, struct span); i++) {
        struct span path = condition_at(rules, i);
        for (bool more = true; more;)
            add_to(rules->evidence, evidence_bit(rules, span_split(&path, '/', &more)));
    }
    return rules->companion_steps.failed ? -ENOMEM : 0;
}

static void weigh(struct verdict *verdict, const struct rule *rule)
{
    const struct rule **winner = rule->if_empty ? &verdict->keep_if_empty : &verdict->grouping;
    if (rule->action == ACTION_PIN || rule->action == ACTION_TTL)
        winner = rule->action == ACTION_PIN ? &verdict->pin : &verdict->ttl;
    else if (rule->action == ACTION_LOCAL || rule->action == ACTION_SHARE)
        winner = &verdict->sharing;
    if (!*winner || rule > *winner)
        *winner = rule;
}

/* The steps in one word of the directory's state that the name's two ends leave possible. */
static uint64_t candidates(const struct rules *rules, const struct node *directory,
                           struct span name, size_t word)
{
    const struct blob *state = directory->directory->rule_state;
    uint64_t steps = 0;
    if (state)
        memcpy(&steps, state->bytes + word * sizeof steps, sizeof steps);
    return steps & set_at(rules, BY_FIRST_BYTE + (uint8_t)name.bytes[0])[word] &
           set_at(rules, BY_LAST_BYTE + (uint8_t)name.bytes[name.size - 1])[word];
}

/* Takes members off `steps` until one matches the name, and returns its position, or -1. */
static int64_t next_match(const struct rules *rules, size_t word, uint64_t *steps, struct span name)
{
    while (*steps) {
        const uint32_t position = (uint32_t)word * 64 + (uint32_t)__builtin_ctzll(*steps);
        *steps &= *steps - 1;
        if (glob_matches(step_at(rules, position)->glob, name))
            return position;
    }
    return -1;
}

struct verdict rules_judge_file(const struct rules *rules, const struct node *directory,
                                struct span name)
{
    struct verdict verdict = {0};
    for (size_t word = 0; word < rules->words; word++) {
        uint64_t steps = candidates(rules, directory, name, word) & set_at(rules, FOR_FILES)[word];
        for (int64_t position; (position = next_match(rules, word, &steps, name)) >= 0;)
            weigh(&verdict, rule_at(rules, step_at(rules, (uint32_t)position)->rule));
    }
    if (verdict.grouping && verdict.keep_if_empty && verdict.grouping > verdict.keep_if_empty)
        verdict.keep_if_empty = NULL;
    return verdict;
}

static bool holds_all(const struct rules *rules, const struct index *index,
                      const struct node *directory, struct range names)
{
    for (uint32_t i = 0; i < names.count; i++) {
        if (!directory->directory->may_hold_evidence ||
            !tree_walk_from(index, directory, condition_at(rules, names.first + i)))
            return false;
    }
    return true;
}

static void follow_parent(const struct rules *rules, const struct index *index,
                          const struct node *directory, struct verdict *verdict)
{
    const struct node *parent = parent_of(directory);
    const struct span name = name_span(directory->names);
    uint64_t *state = set_at(rules, SCRATCH);
    if (!parent->directory->rule_state)
        return;
    memcpy(state, parent->directory->rule_state->bytes, rules->words * sizeof *state);
    for (size_t word = 0; word < rules->words; word++)
        state[word] &= set_at(rules, ANY_DEPTH)[word];

    for (size_t word = 0; word < rules->words; word++) {
        uint64_t steps = candidates(rules, parent, name, word);
        for (int64_t position; (position = next_match(rules, word, &steps, name)) >= 0;) {
            const struct step *step = step_at(rules, (uint32_t)position);
            const struct rule *rule = rule_at(rules, step->rule);
            if (!step->is_last)
                add_to(state, (uint64_t)position + 1);
            else if (rule->action != ACTION_WITH && !rule->if_empty &&
                     holds_all(rules, index, directory, rule->if_has))
                weigh(verdict, rule);
        }
    }
}

/* A pattern starts from the root, or with `where` from each directory that has those names. */
static void start_patterns(const struct rules *rules, const struct index *index,
                           const struct node *directory, struct verdict *verdict)
{
    for (size_t i = 0; i < buffer_count(&rules->rules, struct rule); i++) {
        const struct rule *rule = rule_at(rules, i);
        if (rule->where.count > 0 ? !holds_all(rules, index, directory, rule->where)
                                  : directory != index->root)
            continue;
        if (rule->steps.count > 0)
            add_to(set_at(rules, SCRATCH), rule->steps.first);
        else if (holds_all(rules, index, directory, rule->if_has))
            weigh(verdict, rule);
    }
}

static bool is_state(const struct blob *state, const uint64_t *steps, size_t size)
{
    return state && state->size == size && memcmp(state->bytes, steps, size) == 0;
}

/* Without memory for a state, no rule reaches below the directory until it is judged again. */
bool rules_judge_directory(const struct rules *rules, const struct index *index,
                           struct node *directory, struct verdict *verdict)
{
    const struct node *parent = parent_of(directory);
    uint64_t *steps = set_at(rules, SCRATCH);
    const size_t size = rules->words * sizeof *steps;
    *verdict = (struct verdict){0};
    memset(steps, 0, size);
    if (parent)
        follow_parent(rules, index, directory, verdict);
    if (directory == index->root || (parent && directory->directory->may_hold_evidence))
        start_patterns(rules, index, directory, verdict);

    struct blob **state = &directory->directory->rule_state;
    if (is_state(*state, steps, size))
        return false;
    /* Most directories have their parent's, so they share it. */
    struct blob *inherited = parent ? parent->directory->rule_state : NULL;
    blob_replace(state, is_state(inherited, steps, size) ? blob_retain(inherited)
                                                         : blob_copy(steps, size));
    return true;
}
