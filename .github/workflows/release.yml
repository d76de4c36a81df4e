# Builds each executable on its own system and tries it there. A tag also gets a draft release with the files.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { target: linux-x64, system: ubuntu-24.04 }
          - { target: linux-arm64, system: ubuntu-24.04-arm }
          - { target: win-x64, system: windows-2025 }
          - { target: macos-arm64, system: macos-15 }
          - { target: macos-x64, system: macos-15-intel }
    runs-on: ${{ matrix.system }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 22
      - run: npm ci --ignore-scripts
      - run: npm run package ${{ matrix.target }}
      - name: Install Wireshark on Linux
        if: runner.os == 'Linux'
        run: sudo apt-get update && sudo DEBIAN_FRONTEND=noninteractive apt-get install -y tshark
      - name: Install Wireshark on Windows
        if: runner.os == 'Windows'
        run: choco install -y wireshark
      - name: Install Wireshark on macOS
        if: runner.os == 'macOS'
        run: brew install --cask wireshark-app
      - run: npx tsx test/release/try.ts ${{ matrix.target }}
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: release/
          if-no-files-found: error

  publish:
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          merge-multiple: true
      - run: sha256sum --check ./*.sha256
      - run: gh release create "$GITHUB_REF_NAME" --draft --generate-notes ./devcap-*
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
