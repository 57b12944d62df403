"""What researchers run and extend: open models, slack studies, benchmarks and generators."""
