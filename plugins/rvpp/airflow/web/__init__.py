"""The pages, the forms and the JSON API under /rvpp. Only the API server imports this."""
