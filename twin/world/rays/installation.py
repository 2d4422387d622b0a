"""Whether Sionna RT can run here, found out without importing it."""

from importlib.metadata import PackageNotFoundError, version

OLDEST_LLVM = 17  # older ones load, and then abort the whole process at the first trace

_EXTRA = ("filelock", "platformdirs", "sionna-rt")
_GET_LLVM = (
    "Install one with `sudo apt install libllvm19` (Debian, Ubuntu), `brew install llvm` (macOS) or"
    " `winget install LLVM.LLVM` (Windows). If it is still not found, set DRJIT_LIBLLVM_PATH to the"
    " library's file."
)


def what_is_missing() -> str | None:
    """Sentences that say what to install, or None if all is there."""
    try:
        for package in _EXTRA:
            version(package)
    except PackageNotFoundError:
        return (
            "Sionna RT is not installed. Install the extra with `pip install 'isac-twin[rays]'`, or"
            " in a checkout `pip install '.[rays]'`."
        )
    import drjit

    if drjit.has_backend(drjit.JitBackend.CUDA):
        return None
    if not drjit.has_backend(drjit.JitBackend.LLVM):
        return f"Sionna RT needs LLVM {OLDEST_LLVM} or later, and none was found. {_GET_LLVM}"
    if (found := drjit.detail.llvm_version()[0]) < OLDEST_LLVM:
        return (
            f"Sionna RT needs LLVM {OLDEST_LLVM} or later, and would crash on the LLVM {found}"
            f" that it found. {_GET_LLVM}"
        )
    return None
