"""`python -m spikedens` is the `spikedens` command."""

from spikedens.cli import main

if __name__ == "__main__":
    main()
