"""Small helpers that every layer uses: warnings, checks of arguments, parallel jobs and type aliases."""
