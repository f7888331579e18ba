core_sources = files(
  'base/blob.c',
  'base/buffer.c',
  'base/clock.c',
  'base/encoding.c',
  'base/hash.c',
  'base/io.c',
  'base/list.c',
  'base/report.c',
  'base/safe_name.c',
  'base/sort.c',
  'base/table.c',
  'base/text.c',
  'base/thread.c',
  'base/timeline.c',
  'commit/batch.c',
  'commit/committer.c',
  'commit/full_disk.c',
  'commit/load.c',
  'commit/record.c',
  'commit/recover.c',
  'commit/renewal.c',
  'commit/seating.c',
  'commit/source.c',
  'disk/manifest.c',
  'disk/manifest_rows.c',
  'disk/manifest_upkeep.c',
  'disk/sql.c',
  'disk/store.c',
  'disk/trash.c',
  'disk/value_file.c',
  'engine/check.c',
  'engine/configure.c',
  'engine/export.c',
  'engine/handover.c',
  'engine/import.c',
  'engine/lifecycle.c',
  'engine/stats.c',
  'eviction/adaptive.c',
  'eviction/choice.c',
  'eviction/companions.c',
  'eviction/eviction.c',
  'eviction/filling.c',
  'eviction/forecast.c',
  'eviction/ghosts.c',
  'eviction/history.c',
  'eviction/inheritance.c',
  'eviction/interrupted.c',
  'eviction/leftovers.c',
  'eviction/linking.c',
  'eviction/order.c',
  'eviction/victims.c',
  'index/expiry.c',
  'index/index.c',
  'index/key.c',
  'index/ledger.c',
  'index/path_hash.c',
  'index/pool.c',
  'index/sums.c',
  'index/tree.c',
  'index/xattrs.c',
  'library/async.c',
  'library/controls.c',
  'library/info.c',
  'library/instances.c',
  'library/options.c',
  'library/sharing.c',
  'library/streams.c',
  'library/values.c',
  'library/workers.c',
  'memory/events.c',
  'memory/hit_lanes.c',
  'memory/objects.c',
  'memory/pressure.c',
  'memory/tier.c',
  'names/attributes.c',
  'names/entries.c',
  'names/readdir.c',
  'names/rename.c',
  'names/rights.c',
  'names/ttl_pin_unit.c',
  'remote/aws.c',
  'remote/bucket.c',
  'remote/dynamic.c',
  'remote/multipart.c',
  'remote/object.c',
  'remote/object_reader.c',
  'remote/object_writer.c',
  'remote/request.c',
  'rules/glob.c',
  'rules/match.c',
  'rules/parse.c',
  'settings/quantity.c',
  'settings/settings.c',
  'settings/url.c',
  'shared/arrival.c',
  'shared/fetch.c',
  'shared/record.c',
  'shared/stay.c',
  'shared/tier.c',
  'shared/upload.c',
  'shared/workers.c',
  'state/labels.c',
  'state/lock.c',
  'state/losses.c',
  'state/observer.c',
  'state/outbox.c',
  'state/shareable.c',
  'state/signals.c',
  'state/waits.c',
  'upkeep/clear.c',
  'upkeep/eviction_list.c',
  'upkeep/explain.c',
  'upkeep/ghost_file.c',
  'upkeep/janitor.c',
  'upkeep/reasons.c',
  'upkeep/settle.c',
  'upkeep/survey.c',
  'upkeep/trim.c',
  'values/backing.c',
  'values/by_key.c',
  'values/fetch.c',
  'values/open.c',
  'values/publish.c',
  'values/room.c',
  'values/sync.c',
  'values/write.c',
)

# The text file, as one C string.
core_sources += custom_target(
  input: 'rules/builtin.rules',
  output: 'builtin_rules.c',
  command: [find_program('../scripts/lib/embed-text'), 'builtin_rules', '@INPUT@'],
  capture: true,
)

# Only their headers are needed here: both are loaded when a cache first has a shared tier.
curl = dependency('libcurl', version: '>= 7.75', required: get_option('curl'))
zstd = dependency('libzstd', version: '>= 1.3', required: get_option('curl'))
shared_deps = []
if curl.found() and zstd.found()
  core_sources += files('remote/compression.c', 'remote/http.c')
  foreach library : [curl, zstd]
    shared_deps += library.partial_dependency(compile_args: true)
  endforeach
else
  core_sources += files('remote/without_curl.c')
endif

xxhash = dependency('libxxhash', version: '>= 0.8')
core_deps = [
  dependency('sqlite3', version: '>= 3.27'),
  xxhash,
  dependency('libmd'),
  dependency('threads'),
]
core_include = include_directories('.')
core_args = strict_warnings
if cc.has_header('xxh_x86dispatch.h') and cc.has_function(
  'XXH3_64bits_withSeed_dispatch',
  dependencies: xxhash,
)
  core_args += '-DHAVE_XXH_DISPATCH'
endif

engine = static_library(
  'engine',
  core_sources,
  c_args: core_args,
  dependencies: core_deps + shared_deps,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
engine_dep = declare_dependency(
  link_with: engine,
  include_directories: core_include,
  dependencies: core_deps,
)

export_map = meson.current_source_dir() / 'libebbfs.map'
libebbfs = shared_library(
  'ebbfs',
  link_whole: engine,
  dependencies: core_deps,
  # nodelete: its threads must not outlive their code.
  link_args: ['-Wl,--version-script=' + export_map, '-Wl,-z,nodelete'],
  link_depends: export_map,
  version: '0.1.0',
  install: true,
)

# One object whose inner names are local, so that they cannot clash with a program's own.
merged = custom_target(
  input: engine.extract_all_objects(recursive: false),
  output: 'merged.o',
  command: [cc.cmd_array(), '-r', '-nostdlib', '-o', '@OUTPUT@', '@INPUT@'],
)
sealed = custom_target(
  input: merged,
  output: 'ebbfs.o',
  command: [find_program('objcopy'), '--localize-hidden', '@INPUT@', '@OUTPUT@'],
)
static_library('ebbfs', sealed, install: true)

install_headers('ebbfs.h')
import('pkgconfig').generate(
  name: 'ebbfs',
  description: 'A two-tier cache, memory over disk, that keeps itself within limits',
  libraries: ['-L${libdir}', '-lebbfs'],
  # Not as packages: linking to the shared library should not need their .pc files.
  libraries_private: ['-lsqlite3', '-lxxhash', '-lmd', '-pthread'],
)
