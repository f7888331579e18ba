/* The options for opening a cache. */
#include <stdlib.h>

#include "library/library.h"

int ebbfs_options_new(struct ebbfs_options **options)
{
    if (!options)
        return -EINVAL;
    *options = malloc(sizeof **options);
    if (!*options)
        return -ENOMEM;
    **options = DEFAULT_OPTIONS;
    return 0;
}

void ebbfs_options_free(struct ebbfs_options *options)
{
    free(options);
}

int ebbfs_options_parse(struct ebbfs_options *options, const char *name, const char *value,
                        struct ebbfs_error *error)
{
    if (!options || !name || !value)
        return refuse_null(error);
    return setting_changes_parse(&options->settings, span_of(name), span_of(value), error);
}

int ebbfs_options_set(struct ebbfs_options *options, enum ebbfs_setting setting, uint64_t value,
                      struct ebbfs_error *error)
{
    return options ? setting_changes_set(&options->settings, setting, value, error)
                   : refuse_null(error);
}

int ebbfs_options_set_log(struct ebbfs_options *options, ebbfs_log_fn *log, void *context)
{
    if (!options)
        return -EINVAL;
    options->log = (struct logger){log, context};
    return 0;
}

int ebbfs_options_set_codec(struct ebbfs_options *options, ebbfs_codec_fn *encode,
                            ebbfs_codec_fn *decode, void *context)
{
    if (!options || !encode != !decode)
        return -EINVAL;
    options->codec = (struct codec){encode, decode, context};
    return 0;
}

int ebbfs_options_set_suffix(struct ebbfs_options *options, ebbfs_suffix_fn *suffix, void *context)
{
    if (!options)
        return -EINVAL;
    options->suffix = suffix;
    options->suffix_context = context;
    return 0;
}

int ebbfs_options_set_workers(struct ebbfs_options *options, uint32_t workers)
{
    if (!options || workers == 0 || workers > LANE_LIMIT)
        return -EINVAL;
    options->workers = workers;
    return 0;
}
