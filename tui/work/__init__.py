"""All that may block: the job, the recorder, the ports and child processes, each off the screen's thread."""
