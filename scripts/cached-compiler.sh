# Runs the compiler through ccache if it is on the path now. CMake would remember a choice from an earlier build.
if command -v ccache >/dev/null; then exec ccache "$@"; fi
exec "$@"
