"""The keys that decide a result, how they are declared, and the checks of their values."""
