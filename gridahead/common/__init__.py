"""What every package needs: errors, atomic and versioned files, and a site's lock."""
