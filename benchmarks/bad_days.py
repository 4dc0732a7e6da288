"""The earlier name of `benchmarks.fault_injection`."""

from benchmarks.fault_injection import main

if __name__ == "__main__":
    main()
