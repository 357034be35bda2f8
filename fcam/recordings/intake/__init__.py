"""From a recording's files to traces and labels that are ready to be fitted."""
