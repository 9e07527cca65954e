"""One file for each verb. A verb parses its options, calls `hpctori.api`, and prints."""
