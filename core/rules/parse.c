/* Reading rules from text. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/cleanup.h"
#include "base/encoding.h"
#include "index/key.h"
#include "rules/glob.h"
#include "rules/rules.h"
#include "settings/quantity.h"

static const char *const action_names[] = {
    [ACTION_WHOLE] = "whole", [ACTION_FILES] = "files", [ACTION_WITH] = "with",
    [ACTION_KEEP] = "keep",   [ACTION_PIN] = "pin",     [ACTION_TTL] = "ttl",
    [ACTION_LOCAL] = "local", [ACTION_SHARE] = "share",
};

struct parser {
    struct rules *rules;
    struct rule rule;
    struct span rest; /* of the line */
    struct ebbfs_error reason;
};

struct word {
    struct span text;
    bool is_quoted;
};

#define refuse(parser, ...) fail(&(parser)->reason, -EINVAL, __VA_ARGS__)

static bool is_blank(char byte)
{
    return byte == ' ' || byte == '\t';
}

static bool starts_with(struct span text, const char *prefix)
{
    return text.size >= strlen(prefix) && memcmp(text.bytes, prefix, strlen(prefix)) == 0;
}

/* Word processors put these in by themselves, and they look right but would match nothing. */
static bool has_typographic_marks(struct span word)
{
    return starts_with(word, "\u201c") || starts_with(word, "\u201e") ||
           starts_with(word, "\u2018") || memmem(word.bytes, word.size, "\u00a0", 2);
}

static bool is_utf8(struct span text)
{
    for (; text.size > 0; text = span_skip(text, text_next(text).size)) {
        if (text_next(text).code_point >> 8 == 0xdc)
            return false;
    }
    return true;
}

/* Returns 1, or 0 at the end of the line or at a comment. */
static int next_word(struct parser *parser, struct word *word)
{
    struct span rest = parser->rest;
    while (rest.size > 0 && is_blank(rest.bytes[0]))
        rest = span_skip(rest, 1);
    if (rest.size == 0 || rest.bytes[0] == '#')
        return 0;
    const char quote = rest.bytes[0];
    word->is_quoted = quote == '"' || quote == '\'';
    size_t end = word->is_quoted;
    while (end < rest.size &&
           (word->is_quoted ? rest.bytes[end] != quote : !is_blank(rest.bytes[end])))
        end += rest.bytes[end] == '\\' && end + 1 < rest.size ? 2 : 1;
    if (word->is_quoted && end == rest.size)
        return refuse(parser, "a quote is not closed");
    word->text = (struct span){rest.bytes + word->is_quoted, end - word->is_quoted};
    parser->rest = span_skip(rest, end + word->is_quoted);
    parser->rule.source.size = (size_t)(parser->rest.bytes - parser->rule.source.bytes);
    if (parser->rest.size > 0 && !is_blank(parser->rest.bytes[0]))
        return refuse(parser, "quotes must go around a whole word");
    if (!is_utf8(word->text))
        return refuse(parser,
                      "'%s' is not UTF-8; save the rules as that, or match odd bytes with ?",
                      text_show(word->text).text);
    if (!word->is_quoted && has_typographic_marks(word->text))
        return refuse(parser, "'%s' has a curly quote or a no-break space; type a plain one",
                      text_show(word->text).text);
    return 1;
}

static int need_word(struct parser *parser, struct word *word, const char *what)
{
    const int result = next_word(parser, word);
    if (result == 0 || (result > 0 && word->text.size == 0))
        return refuse(parser, "%s needs %s", action_names[parser->rule.action], what);
    return result < 0 ? result : 0;
}

static int read_action(struct parser *parser, struct span name)
{
    static const struct quantity ttl = {
        .name = "ttl", .kind = QUANTITY_DURATION, .refuses_zero = true};
    struct suggestion suggestion = {.typed = name};
    for (size_t action = 0; action < COUNT_OF(action_names); action++) {
        suggestion_offer(&suggestion, action_names[action]);
        if (!span_spells(name, action_names[action]))
            continue;
        parser->rule.action = (enum rule_action)action;
        struct word time;
        if (action != ACTION_TTL)
            return 0;
        const int result = need_word(parser, &time, "a time and then a pattern");
        return result < 0 ? result
                          : quantity_parse(&ttl, time.text, &parser->rule.ttl, &parser->reason);
    }
    return refuse_unknown("action", &suggestion, &parser->reason);
}

static void add_step(struct parser *parser, struct span glob, bool any_depth, bool is_last)
{
    const struct step step = {glob, (uint32_t)buffer_count(&parser->rules->rules, struct rule),
                              any_depth, is_last};
    buffer_append(&parser->rules->steps, &step, sizeof step);
    parser->rule.steps.count++;
}

static bool is_one_star(struct span glob)
{
    size_t stars = 0;
    for (size_t i = 0; i < glob.size; i++) {
        stars += glob.bytes[i] == '*';
        if (strchr("?[\\", glob.bytes[i]))
            return false;
    }
    return stars == 1 && glob.size > 1;
}

/* Returns NULL, or what is wrong with it. */
static const char *read_pattern(struct parser *parser, struct span pattern)
{
    struct rule *rule = &parser->rule;
    if (starts_with(pattern, "!"))
        return "starts with '!', which rules do not have; a later 'files' undoes an earlier rule";
    if (starts_with(pattern, "~/"))
        return "starts with '~', but patterns start from the mount's root";
    rule->steps.first = (uint32_t)buffer_count(&parser->rules->steps, struct step);
    rule->directories_only = pattern.bytes[pattern.size - 1] == '/';
    pattern.size -= rule->directories_only;
    bool any_depth = !memchr(pattern.bytes, '/', pattern.size);
    struct span glob = {"", 0};
    bool more = pattern.size > 0;
    for (pattern = span_skip(pattern, starts_with(pattern, "/")); more;) {
        glob = span_split(&pattern, '/', &more);
        if (key_check((struct span){glob.bytes, min_u64(glob.size, NAME_LIMIT)}) < 0)
            return "has an empty part, '.' or '..'";
        if (glob_problem(glob))
            return glob_problem(glob);
        const bool is_any = span_spells(glob, "**");
        if (!is_any || !more)
            add_step(parser, is_any ? span_of("*") : glob, any_depth || is_any, !more);
        any_depth = is_any;
    }
    if (rule->action == ACTION_WITH && (rule->directories_only || !is_one_star(glob)))
        return "must end in a file's name with one '*' and more, such as *-journal";
    return NULL;
}

static int add_condition(struct parser *parser, struct range *names, struct span name)
{
    name.size -= name.size > 1 && name.bytes[name.size - 1] == '/';
    size_t parts = 1;
    for (size_t i = 0; i < name.size; i++) {
        parts += name.bytes[i] == '/';
        if (strchr("*?\\", name.bytes[i]))
            return refuse(parser, "'%s' is a pattern, but a condition takes plain names",
                          text_show(name).text);
    }
    if (key_check(name) < 0 || parts > CONDITION_DEPTH_LIMIT)
        return refuse(parser, "'%s' is not a name, or a relative path of up to %d names",
                      text_show(name).text, CONDITION_DEPTH_LIMIT);
    if (names->count++ == 0)
        names->first = (uint32_t)buffer_count(&parser->rules->conditions, struct span);
    buffer_append(&parser->rules->conditions, &name, sizeof name);
    return 0;
}

static bool is_keyword(const struct word *word, const char *keyword)
{
    return !word->is_quoted && span_spells(word->text, keyword);
}

static int read_conditions(struct parser *parser)
{
    struct rule *rule = &parser->rule;
    struct range *names = NULL;
    int result;
    for (struct word word; (result = next_word(parser, &word)) > 0;) {
        const bool takes_names = is_keyword(&word, "if-has") || is_keyword(&word, "where");
        if (!takes_names && !is_keyword(&word, "if-empty")) {
            result = names ? add_condition(parser, names, word.text)
                           : refuse(parser,
                                    "'%s' is not if-has, if-empty or where; a pattern with "
                                    "spaces needs quotes",
                                    text_show(word.text).text);
            if (result < 0)
                return result;
            continue;
        }
        if (names && names->count == 0)
            break;
        rule->if_empty |= !takes_names;
        names = !takes_names ? NULL : is_keyword(&word, "where") ? &rule->where : &rule->if_has;
        if (names && names->count > 0)
            return refuse(parser, "%s is given twice", text_show(word.text).text);
    }
    if (result >= 0 && names && names->count == 0)
        return refuse(parser, "%s needs a name", names == &rule->where ? "where" : "if-has");
    return result;
}

static int read_line(struct parser *parser)
{
    struct rule *rule = &parser->rule;
    struct word word;
    int result = next_word(parser, &word);
    if (result <= 0 || (result = read_action(parser, word.text)) < 0 ||
        (result = need_word(parser, &word, "a pattern")) < 0)
        return result;
    const char *problem = read_pattern(parser, word.text);
    if (problem)
        return refuse(parser, "the pattern '%s' %s", text_show(word.text).text, problem);
    if ((result = read_conditions(parser)) < 0)
        return result;
    rule->directories_only |= rule->action == ACTION_WHOLE || rule->if_has.count > 0;
    if (rule->if_empty && (rule->action != ACTION_KEEP || rule->directories_only))
        return refuse(parser, "if-empty is only for keep, on files");
    if (rule->action == ACTION_WITH && rule->directories_only)
        return refuse(parser, "if-has is for directories, and with is for files");
    parser->rules->has_ttl |= rule->action == ACTION_TTL;
    buffer_append(&parser->rules->rules, rule, sizeof *rule);
    return 0;
}

/* A line ends in LF, CRLF or a lone CR. */
static struct span take_line(struct span *text)
{
    size_t end = 0;
    while (end < text->size && text->bytes[end] != '\n' && text->bytes[end] != '\r')
        end++;
    const struct span line = {text->bytes, end};
    *text = span_skip(*text, end);
    *text = span_skip(*text, starts_with(*text, "\r\n") ? 2 : text->size > 0);
    return line;
}

static int read_text_of_rules(struct rules *rules, struct span text, bool is_builtin,
                              struct ebbfs_error *error)
{
    for (uint32_t number = 1; text.size > 0; number++) {
        const struct span line = take_line(&text);
        struct parser parser = {.rules = rules, .rest = span_trim(line)};
        parser.rule =
            (struct rule){.is_builtin = is_builtin, .line = number, .source = parser.rest};
        const int result = memchr(line.bytes, '\0', line.size)
                               ? refuse(&parser, "it has a NUL byte; save the rules as UTF-8 text")
                               : read_line(&parser);
        if (result < 0)
            return fail(error, result, "rules: line %u: %s", number, parser.reason.message);
    }
    return 0;
}

int rules_new(struct span text, bool with_builtin, struct rules **rules, struct ebbfs_error *error)
{
    auto_rules struct rules *made = calloc(1, sizeof *made);
    if (!made)
        return fail(error, -ENOMEM, "out of memory");
    const char *problem = text_to_utf8(text, &made->text);
    if (problem)
        return fail(error, -EINVAL, "rules: the text %s; save it as UTF-8", problem);
    if (made->text.size > RULES_SIZE_LIMIT)
        return fail(error, -E2BIG, "rules: there may be at most 64 KiB of them");

    int result = with_builtin ? read_text_of_rules(made, span_of(builtin_rules), true, error) : 0;
    if (result < 0 ||
        (result = read_text_of_rules(made, (struct span){buffer_text(&made->text), made->text.size},
                                     false, error)) < 0)
        return result;
    if (made->text.failed || made->rules.failed || made->steps.failed || made->conditions.failed ||
        rules_prepare(made) < 0)
        return fail(error, -ENOMEM, "out of memory");
    *rules = take(made);
    return 0;
}

void rules_free(struct rules *rules)
{
    if (!rules)
        return;
    buffer_free(&rules->text);
    buffer_free(&rules->rules);
    buffer_free(&rules->steps);
    buffer_free(&rules->conditions);
    buffer_free(&rules->companion_steps);
    free(rules->sets);
    free(rules);
}
