"""From a finding to a closed episode: trying to break it, asking the participant, and what the reply changed."""
