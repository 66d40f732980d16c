"""What every layer shares: errors, notes, language, arrays, files, threads and geometry."""
