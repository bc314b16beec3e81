"""What all tables share: finding the header, choosing the columns, keeping rows."""
