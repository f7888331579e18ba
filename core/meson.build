core_sources = files(
  'base/blob.c',
  'base/buffer.c',
  'base/clock.c',
  'base/hash.c',
  'base/io.c',
  'base/report.c',
  'base/safe_name.c',
  'base/table.c',
  'base/text.c',
  'base/thread.c',
  'cache/access.c',
  'cache/attributes.c',
  'cache/batch.c',
  'cache/body.c',
  'cache/cache.c',
  'cache/check.c',
  'cache/clear.c',
  'cache/commit.c',
  'cache/control.c',
  'cache/directory.c',
  'cache/draft.c',
  'cache/evict.c',
  'cache/fetch.c',
  'cache/janitor.c',
  'cache/listing.c',
  'cache/load.c',
  'cache/lock.c',
  'cache/names.c',
  'cache/policy.c',
  'cache/publish.c',
  'cache/record.c',
  'cache/recover.c',
  'cache/rename.c',
  'cache/space.c',
  'cache/stats.c',
  'cache/trim.c',
  'disk/manifest.c',
  'disk/manifest_rows.c',
  'disk/manifest_upkeep.c',
  'disk/sql.c',
  'disk/store.c',
  'disk/trash.c',
  'disk/value_file.c',
  'index/expiry.c',
  'index/index.c',
  'index/order.c',
  'index/pool.c',
  'index/resident.c',
  'index/scope.c',
  'index/tree.c',
  'index/xattrs.c',
  'memory/pressure.c',
  'settings/quantity.c',
  'settings/settings.c',
)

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
  dependencies: core_deps,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
engine_dep = declare_dependency(
  link_with: engine,
  include_directories: core_include,
  dependencies: core_deps,
)
