"""What every layer uses: errors, types, wording, memory, workers, atomic files and LAPACK."""

RELEASE = "0.1.0"
