name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  # Debian 12 has the archives that make the binaries self-contained.
  linux:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { arch: x64, runner: ubuntu-24.04 }
          - { arch: arm64, runner: ubuntu-24.04-arm }
    runs-on: ${{ matrix.runner }}
    container: node:20-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run
      - run: npm pack --ignore-scripts
      - uses: actions/upload-artifact@v4
        with:
          name: resolvent-linux-${{ matrix.arch }}
          path: resolvent-*.tgz

  oldest-glibc:
    needs: linux
    runs-on: ubuntu-24.04
    container: almalinux:8
    steps:
      - uses: actions/setup-node@v4
        with:
          node-version: 20.15.0
      - uses: actions/download-artifact@v4
        with:
          name: resolvent-linux-x64
      - run: npm install ./resolvent-*.tgz && npx resolvent doctor && npx resolvent demo

  suitesparse-7:
    runs-on: ubuntu-24.04
    container: node:22-trixie
    steps:
      - uses: actions/checkout@v4
      - run: npm run build
      - run: node scripts/test.mjs native/ pencil/

  macos:
    runs-on: macos-15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: brew install cmake suite-sparse openblas metis fast_float fftw redis scipy dylibbundler
      - run: npm test
      - run: node scripts/bundle-macos.mjs
      - run: npm run check-package -- tarball
      - run: npm pack --ignore-scripts
      - uses: actions/upload-artifact@v4
        with:
          name: resolvent-darwin-arm64
          path: resolvent-*.tgz

  node-gyp:
    runs-on: ubuntu-24.04
    container: node:20-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: npm run build -- --gyp
      - run: node scripts/test.mjs native/ pencil/

  sanitizers:
    strategy:
      fail-fast: false
      matrix:
        mode: [address, thread]
    runs-on: ubuntu-24.04
    # GCC 12's sanitizers need fewer random address bits than new kernels use, and only a privileged container may say so.
    container:
      image: node:20-bookworm
      options: --privileged
    steps:
      - uses: actions/checkout@v4
      - run: echo 28 > /proc/sys/vm/mmap_rnd_bits
      - run: npm run build
      - run: node scripts/with-tools.mjs npm run sanitize -- ${{ matrix.mode }}
