#!/bin/sh
# Builds the static library. Makevars calls it from src/ with cargo's output folder and, on
# Windows, a target.
set -eu
target_dir=$1
target=$2

# R CMD check wants the compiler's version in the log before the first crate.
rustc --version
cargo --version

# CRAN allows two jobs.
set -- build --jobs 2 --release --locked --lib --manifest-path rust/Cargo.toml --target-dir "$target_dir"

if [ -n "$target" ]; then
  set -- "$@" --target "$target"
  # Rtools has no libgcc_eh.a, which rustc asks the linker for.
  mkdir -p "$target_dir/libgcc_mock"
  : >"$target_dir/libgcc_mock/libgcc_eh.a"
  LIBRARY_PATH="${LIBRARY_PATH:+$LIBRARY_PATH;}$(cd "$target_dir/libgcc_mock" && pwd -W)"
  export LIBRARY_PATH
  # Rtools42 gives its linker a name that rustc does not try.
  if command -v x86_64-w64-mingw32.static.posix-gcc >/dev/null; then
    export CARGO_TARGET_X86_64_PC_WINDOWS_GNU_LINKER=x86_64-w64-mingw32.static.posix-gcc
  fi
fi

# The release tarball bundles its crates, and must touch neither the network nor the user's home.
if [ -f rust/vendor.tar.xz ]; then
  trap 'rm -rf rust/vendor rust/cargo-home' EXIT
  # Stock macOS has no xz program, and its tar needs none.
  tar -xf rust/vendor.tar.xz -C rust
  export CARGO_HOME="$PWD/rust/cargo-home"
  set -- "$@" --offline --config 'source.crates-io.replace-with="bundled"' \
    --config 'source.bundled.directory="rust/vendor"'
fi

echo "cargo $*"
cargo "$@"
