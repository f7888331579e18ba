#include "commands/listing.h"

#include "base/clock.h"
#include "base/numbers.h"
#include "commands/command.h"
#include "commands/inquiry.h"
#include "format/human.h"
#include "format/json.h"
#include "format/terminal.h"
#include "format/vocabulary.h"

struct printer {
    enum key_format format;
    int64_t now;
    uint64_t printed;
    struct buffer out;
};

static void add_columns(struct printer *printer, const struct ebbfs_info *info)
{
    const uint64_t unused = (uint64_t)max_i64(printer->now - info->used, 0);
    const uint64_t left = (uint64_t)max_i64(info->expires - printer->now, 0);
    if (printer->printed == 0)
        buffer_add(&printer->out, "  SIZE  UNUSED     TTL  TIER    PIN  KEY\n");
    buffer_printf(&printer->out, "%6s %7s %7s  %-6s  %-3s  ", human_size(info->size).text,
                  human_duration(unused).text,
                  info->expires == NEVER ? "-" : human_duration(left).text, tier_names[info->tier],
                  info->pinned ? "yes" : "-");
}

static void add_key(struct printer *printer, struct span key, const struct ebbfs_info *info)
{
    struct buffer *out = &printer->out;
    if (printer->format == KEYS_JSON) {
        buffer_add(out, printer->printed ? ",\n" : "\n");
        json_info(out, &key, info);
    } else if (printer->format == KEYS_RAW) {
        buffer_append(out, key.bytes, key.size);
        buffer_append(out, "", 1);
    } else {
        if (printer->format == KEYS_TABLE)
            add_columns(printer, info);
        add_escaped(out, key);
        buffer_add(out, "\n");
    }
    printer->printed++;
}

/* Prints the whole records in `stream`, and leaves the start of the next. */
static void take_records(struct printer *printer, struct buffer *stream)
{
    struct span rest = {stream->bytes, stream->size};
    for (struct listed_key listed; rest.size >= sizeof listed;) {
        memcpy(&listed, rest.bytes, sizeof listed);
        if (listed.key_size > rest.size - sizeof listed)
            break;
        add_key(printer, (struct span){rest.bytes + sizeof listed, listed.key_size}, &listed.info);
        rest = span_skip(rest, sizeof listed + listed.key_size);
    }
    buffer_drop_front(stream, stream->size - rest.size);
}

static int list(int fd, struct printer *printer)
{
    auto_buffer struct buffer stream = {0};
    struct listing_piece piece;
    buffer_add(&printer->out, printer->format == KEYS_JSON ? "[" : "");
    do {
        if (ioctl(fd, IOCTL_LIST, &piece) < 0)
            return complain_of_question("list the keys");
        buffer_append(&stream, piece.bytes, piece.size);
        if (stream.failed)
            return complain("out of memory");
        take_records(printer, &stream);
        if (piece.size == 0 && printer->format == KEYS_JSON)
            buffer_add(&printer->out, printer->printed ? "\n]\n" : "]\n");
        if (print_buffer(&printer->out) != EXIT_DONE)
            return EXIT_FAILED;
        buffer_cut(&printer->out, 0);
    } while (piece.size > 0);
    return EXIT_DONE;
}

int print_keys(int fd, enum key_format format)
{
    struct printer printer = {.format = format, .now = clock_now()};
    const int outcome = list(fd, &printer);
    buffer_free(&printer.out);
    return outcome;
}
