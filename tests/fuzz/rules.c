/* The text of rules. Those that parse are matched against names cut from the same text. */
#include "fuzz.h"
#include "index/tree.h"

static void judge_a_path(const struct rules *rules, struct span text)
{
    struct index index;
    struct verdict verdict;
    index_init(&index);
    struct node *directory = index.root = node_new(&index, S_IFDIR);
    for (int depth = 0; depth < 4; depth++) {
        directory->directory->may_hold_evidence = true;
        rules_judge_directory(rules, &index, directory, &verdict);
        const struct span name = take_bytes(&text, 1 + depth);
        if (name.size == 0)
            break;
        rules_judge_file(rules, directory, name);
        struct node *child = node_new(&index, S_IFDIR);
        tree_attach(&index, name_new(&index, name), directory, child);
        directory = child;
    }
    index_free(&index);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct span text = {(const char *)data, size};
    auto_rules struct rules *rules = NULL;
    auto_rules struct rules *again = NULL;
    struct ebbfs_error error = {""};
    if (rules_new(text, false, &rules, &error) < 0) {
        REQUIRE(strncmp(error.message, "rules: ", strlen("rules: ")) == 0);
        require_printable(error.message);
        return 0;
    }
    /* What is stored must mean the same when it is loaded. */
    REQUIRE(rules_new(span_of(buffer_text(&rules->text)), false, &again, NULL) == 0);
    REQUIRE(again->rules.size == rules->rules.size && again->steps.size == rules->steps.size);
    judge_a_path(rules, span_skip(text, size / 2));
    return 0;
}
