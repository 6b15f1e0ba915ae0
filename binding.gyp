# For those without CMake: `npm run build -- --gyp`. Sources, libraries and flags come from scripts/addon-settings.mjs.
{
  'variables': {
    'settings': 'node scripts/addon-settings.mjs',
  },
  'targets': [
    {
      'target_name': 'resolvent',
      'sources': ['<!@(<(settings) sources)'],
      'include_dirs': ['native', '<!(node -p "require(\'node-addon-api\').include_dir")', '<!@(<(settings) includes)'],
      'defines': ['NAPI_VERSION=8', 'NDEBUG', '<!@(<(settings) defines)'],
      'cflags!': ['-fno-omit-frame-pointer'],
      'cflags_cc!': ['-fno-exceptions', '-fno-rtti', '-std=gnu++17'],
      'cflags_cc': ['-std=gnu++20', '-fvisibility=hidden', '<!@(<(settings) compileFlags)'],
      'libraries': ['<!@(<(settings) libraries)'],
      'ldflags': ['<!@(<(settings) linkFlags)', "-Wl,-rpath,'$$ORIGIN'"],
      'xcode_settings': {
        'CLANG_CXX_LANGUAGE_STANDARD': 'gnu++20',
        'GCC_ENABLE_CPP_EXCEPTIONS': 'YES',
        'GCC_ENABLE_CPP_RTTI': 'YES',
        'GCC_SYMBOLS_PRIVATE_EXTERN': 'YES',
        'MACOSX_DEPLOYMENT_TARGET': '13.3',
        'OTHER_CFLAGS': ['<!@(<(settings) compileFlags)'],
      },
    },
    {
      'target_name': 'prebuild',
      'type': 'none',
      'dependencies': ['resolvent'],
      'actions': [
        {
          'action_name': 'install',
          'inputs': ['<(PRODUCT_DIR)/resolvent.node'],
          # Never made, so that the action always runs.
          'outputs': ['<(PRODUCT_DIR)/installed'],
          'action': ['node', 'scripts/install-addon.mjs', '<@(_inputs)'],
        },
      ],
    },
  ],
}
