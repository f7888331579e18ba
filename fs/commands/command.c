#include "commands/command.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "format/human.h"
#include "settings/settings.h"

void print_setting(enum ebbfs_setting setting, uint64_t value, const struct urls *urls)
{
    const struct quantity *quantity = &setting_table[setting].quantity;
    const struct quantity_text text = quantity->choices[0] ? setting_format(setting, value)
                                                           : human_quantity(quantity->kind, value);
    printf("  %-19s %-6s %s\n", quantity->name,
           is_url((int)setting) && value != EBBFS_NONE ? urls->text[setting - EBBFS_SHARED]
                                                       : text.text,
           setting_table[setting].summary);
}

void print_settings_help(void)
{
    puts("\nSettings, with their defaults:");
    for (int i = 0; i < SETTING_COUNT; i++)
        print_setting((enum ebbfs_setting)i, setting_table[i].initial, &(struct urls){0});
}

int print_buffer(const struct buffer *text)
{
    if (text->failed)
        return complain("out of memory");
    /* main() reports a failed write. */
    return fwrite(buffer_text(text), 1, text->size, stdout) == text->size ? EXIT_DONE : EXIT_FAILED;
}

void print_help(const struct command *command)
{
    printf("Usage: ebbfs %s %s\n\n%s", command->name, command->synopsis, command->details);
    if (command->lists_settings)
        print_settings_help();
}

__attribute__((format(printf, 1, 0))) static void print_error(const char *format, va_list arguments)
{
    fputs("ebbfs: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
}

int complain(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_error(format, arguments);
    va_end(arguments);
    return EXIT_FAILED;
}

int misuse(const struct command *command, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_error(format, arguments);
    va_end(arguments);
    fprintf(stderr, "Try 'ebbfs %s%s--help'.\n", command ? command->name : "", command ? " " : "");
    return EXIT_USAGE;
}

static int refuse_option(const struct command *command, const char *word,
                         const struct option *options)
{
    /* Inside a cluster such as -xy, getopt has not moved on yet, so `word` is the previous
     * argument. The letter therefore comes from optopt. */
    if (optopt != 0 && (strncmp(word, "--", 2) != 0 || !strchr(word, '=')))
        return misuse(command, "unknown option '-%c'", optopt);
    struct suggestion suggestion = {.typed = {word + 2, strcspn(word + 2, "=")}};
    for (; options->name; options++)
        suggestion_offer(&suggestion, options->name);
    if (!suggestion.word)
        return misuse(command, "unknown option '%s'", text_show(span_of(word)).text);
    return misuse(command, "unknown option '%s'; did you mean --%s?", text_show(span_of(word)).text,
                  suggestion.word);
}

int next_option(const struct command *command, int argc, char **argv, const char *letters,
                const struct option *options)
{
    struct option all[16] = {{"help", no_argument, NULL, 'h'}};
    for (size_t i = 0; options && options[i].name && i + 2 < COUNT_OF(all); i++)
        all[i + 1] = options[i];
    char all_letters[32];
    snprintf(all_letters, sizeof all_letters, ":h%s", letters ? letters : "");

    const int option = getopt_long(argc, argv, all_letters, all, NULL);
    if (option == 'h') {
        print_help(command);
        exit(EXIT_DONE);
    }
    if (option == ':')
        exit(misuse(command, "%s needs a value", argv[optind - 1]));
    if (option == '?')
        exit(refuse_option(command, argv[optind - 1], all));
    return option;
}

int one_choice(const struct command *command, int argc, char **argv, const char *letters,
               const struct option *options)
{
    int choice = 0;
    for (int option; (option = next_option(command, argc, argv, letters, options)) != -1;
         choice = option) {
        if (choice && choice != option)
            exit(misuse(command, "give --%s or --%s, not both", options[0].name, options[1].name));
    }
    return choice;
}

const char *only_operand(const struct command *command, int argc, char **argv, const char *what)
{
    if (optind >= argc)
        exit(misuse(command, "%s needs a %s", command->name, what));
    if (optind + 1 < argc)
        exit(
            misuse(command, "unexpected argument '%s'", text_show(span_of(argv[optind + 1])).text));
    return argv[optind];
}
