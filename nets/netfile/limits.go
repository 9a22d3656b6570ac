package netfile

import (
	"fmt"
	"slices"

	"github.com/tpn/tpn/internal/text/source"
	"github.com/tpn/tpn/petri"
)

const (
	// maxNesting bounds tables and arrays. The TOML parser needs memory quadratic in their depth.
	maxNesting = 32
	// maxSpelled bounds the keys of a file, each with the names of the tables that it is in. The
	// parser keeps them so, and a long name over many keys would cost the product of the two.
	maxSpelled = 16 * source.MaxBytes
	// maxFaults is where the reading of a file that is wrong throughout stops.
	maxFaults = 1000
)

// modelDepth is how deep a model nests under a key of the file, counting that key.
func modelDepth(key string) int {
	switch {
	case key == "transitions":
		return 4
	case key == "queue":
		return 5
	case key == "params":
		return 6
	case key == "places", key == "index":
		return 3
	case slices.Contains(fileKeys, key):
		return 2
	}
	return 0
}

// below makes the outline of a key or an item, and ends the scan if that passes a limit. Entries
// that no model could have are faults whatever they hold, so many of them end it too: the parser
// would need up to a kilobyte for every two bytes of the file.
func (s *scanner) below(parent *outline, key string) *outline {
	o := &outline{line: s.line, depth: parent.depth + 1, room: parent.room - 1, spelled: parent.spelled + len(key)}
	if parent.depth == 0 {
		o.room = modelDepth(key) - 1
	}
	if o.room < 0 {
		if s.strays++; s.strays == 1 {
			s.firstStray = petri.Fault{Line: s.line, Message: "tables and arrays nest deeper here than in any model; remove the extra dots or brackets"}
			if parent.depth == 0 {
				s.firstStray.Message = unknownKey(key, fileKeys)
			}
		}
	}
	switch s.spelled += o.spelled; {
	case o.depth > maxNesting:
		s.refuse(petri.Fault{Line: s.line, Message: fmt.Sprintf("tables and arrays nest deeper than the limit of %d", maxNesting)})
	case s.strays > maxFaults && s.misses != nil:
		s.refuse(s.misses...)
	case s.strays > maxFaults:
		s.refuse(s.firstStray)
	case s.spelled > maxSpelled:
		s.refuse(petri.Fault{Line: s.line, Message: fmt.Sprintf("the keys, each with the names of its tables, pass the limit of %d MB; shorten those names", maxSpelled>>20)})
	}
	return o
}

// sizeProblem says why a file holds too much or nothing, if it does.
func sizeProblem(root *outline) string {
	nodes, classes := 0, 0
	for _, section := range []string{"places", "transitions"} {
		if o := root.children[section]; o != nil {
			nodes += len(o.keys)
		}
	}
	if queue := root.children["queue"]; queue != nil && queue.children["class"] != nil {
		classes = len(queue.children["class"].items)
	}
	switch {
	case nodes > petri.MaxNodes:
		return fmt.Sprintf("the net has %d places and transitions, past the limit of %d", nodes, petri.MaxNodes)
	case 2*classes > petri.MaxNodes: // each needs two at the least
		return fmt.Sprintf("the queue has %d classes, which takes its net past the limit of %d places and transitions", classes, petri.MaxNodes)
	case len(root.keys) == 0:
		return "the file is empty; a model has [places] and [transitions], or a [queue], and `tpn models mm1k` prints one to start from"
	}
	return ""
}
