"""Where samples come from: protocols, links, files, captures and the simulated patch."""
