package exchange

import "regexp"

// unreadFormats are those of other tools that a user may well try, each told by how it starts.
var unreadFormats = []struct {
	start  *regexp.Regexp
	advice string
}{
	{regexp.MustCompile(`\A\s*\|(0\||256\s)`),
		"this is one of GreatSPN's .net and .def files, which tpn does not read; import the net in GreatSPN's editor, and save it as a .PNPRO project"},
	{regexp.MustCompile(`\A(\s*#.*\n)*\s*((net|tr|pl)[ \t]+[^\s=.]|[pt] -?[\d.]+ -?[\d.]+ )`),
		"this is a net of TINA (.net or .ndr), which tpn does not read; turn it into PNML with TINA's ndrio, as in: ndrio model.net model.pnml"},
	{regexp.MustCompile(`\A\s*\{(?s:.*)"jani-version"`),
		"this is a JANI model, which holds automata and not a net; give tpn the PNPRO or PNML file that it was made from"},
	{regexp.MustCompile(`\A\s*\{\s*"`),
		"this is JSON, which tpn does not read; a model is TOML, PNML, PIPE's XML or GreatSPN's PNPRO"},
}

// unreadFormat says what a text is and how to get a file that we read, or nothing if it cannot tell.
func unreadFormat(text string) string {
	for _, format := range unreadFormats {
		if format.start.MatchString(text) {
			return format.advice
		}
	}
	return ""
}
