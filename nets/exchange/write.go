package exchange

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/text/source"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// Format is a format that [Write] can give. Its value is the ending of such a file, in lower case.
type Format string

const (
	// TOML is our own model file.
	TOML Format = "toml"
	// PNML is the ISO standard for untimed nets. Our timing goes in toolspecific elements.
	PNML Format = "pnml"
	// PNPRO is a GreatSPN project. It cannot hold every net.
	PNPRO Format = "pnpro"
)

// Write writes a model as an ordinary net, with overrides as the new values of their parameters.
// TOML keeps families, and the other formats get the unfolded net. The notices say what the other
// tool will see differently.
//
// If the model does not compile, or would behave differently in that format, the error is a
// [petri.Faults] and nothing is written.
func Write(w io.Writer, model *nets.Model, format Format, overrides petri.Overrides) (notices []string, err error) {
	overrides = maps.Clone(overrides)
	for name, value := range overrides {
		overrides[name] = petri.Expr(strings.TrimSpace(string(value)))
	}
	net, err := model.Build(overrides)
	if err != nil {
		return nil, err
	}
	program, err := petri.Compile(net, overrides)
	if err != nil {
		return nil, err
	}
	out := &export{draft: draft{net: net}, code: firing.Of(program).Bare(), values: valuesOf(program), places: map[string]int{}}
	switch format {
	case TOML:
		err = out.toTOML(overrides)
	case PNML:
		err = out.unfolded(overrides, writePNML)
	case PNPRO:
		err = out.unfolded(overrides, writePNPRO)
	default:
		err = fmt.Errorf("no format named %q; choose from %s, %s and %s", format, TOML, PNML, PNPRO)
	}
	if err != nil {
		return nil, err
	}
	if out.faults != nil {
		return nil, out.faults
	}
	oversize := source.Oversize(out.text.Len())
	_, err = out.text.WriteTo(w)
	return append(out.allNotices(), oversize...), err
}

// toTOML keeps the net as it was written, unless an override has no place there.
func (x *export) toTOML(overrides petri.Overrides) (err error) {
	net := *x.net
	net.Params = slices.Clone(net.Params)
	// A whole list sorts before its items, and so is set first.
	for _, name := range slices.Sorted(maps.Keys(overrides)) {
		if !override(net.Params, name, overrides[name]) {
			x.remark("the families were unfolded, to give a value of its own to", name)
		}
	}
	written := &net
	if x.remarks != nil {
		if written, err = petri.Flatten(x.net, overrides); err != nil {
			return err
		}
	}
	return netfile.Write(&x.text, written)
}

// override sets a parameter, or an item of a list that is written out, and reports whether it could.
func override(params []petri.Definition, name string, value petri.Expr) bool {
	find := func(name string) int {
		return slices.IndexFunc(params, func(p petri.Definition) bool { return nfc(p.Name) == nfc(name) })
	}
	if i := find(name); i >= 0 {
		params[i].Value, params[i].Data = value, nil
		return true
	}
	list, positions := petri.SplitMember(name)
	i := find(list)
	if i < 0 {
		return false
	}
	whole := tree(params[i].Value, 0)
	item := &whole
	for _, position := range positions {
		k, _ := strconv.Atoi(strings.TrimSpace(position))
		if (*item).Kind != expr.List || k < 1 || k > len((*item).Args) {
			return false
		}
		item = &(*item).Args[k-1]
	}
	*item = tree(value, 0)
	params[i].Value = textOf(whole)
	return true
}

// unfolded writes the flat net in a format of another tool.
func (x *export) unfolded(overrides petri.Overrides, write func(*export)) (err error) {
	if x.net, err = petri.Unfold(x.net, overrides); err != nil {
		return err
	}
	refused := map[string]bool{}
	for i, p := range x.net.Places {
		x.places[nfc(p.Name)] = i
		if family, _ := petri.SplitMember(p.Name); p.Ordered && !refused[family] {
			refused[family] = true
			x.faultAt(p.Line, "place %q is ordered, and only TOML can say that tokens keep their order; remove ordered = true if that will do", family)
		}
	}
	if x.faults == nil {
		write(x)
	}
	return nil
}

// export is a net that compiles, on its way into a file.
type export struct {
	draft
	code   *firing.Program
	values values
	places map[string]int
	text   bytes.Buffer
	open   []string // the tags of the elements that have not ended
}

func (x *export) isPlace(name string) bool {
	_, ok := x.places[nfc(name)]
	return ok
}

// constant gives the value of a tree, unless it reads the marking.
func (x *export) constant(n *expr.Node) (float64, bool) { return x.values.of(n, x.isPlace) }

// element writes a tag with pairs of names and values, but for the empty values, and whatever
// inside writes.
func (x *export) element(tag string, inside func(), attrs ...string) {
	indent := strings.Repeat("  ", len(x.open))
	x.text.WriteString(indent + "<" + tag)
	for pair := range slices.Chunk(attrs, 2) {
		if pair[1] != "" {
			x.text.WriteString(" " + pair[0] + `="` + x.escape(pair[1]) + `"`)
		}
	}
	if inside == nil {
		x.text.WriteString("/>\n")
		return
	}
	x.text.WriteString(">\n")
	x.open = append(x.open, tag)
	inside()
	x.open = x.open[:len(x.open)-1]
	x.text.WriteString(indent + "</" + tag + ">\n")
}

// label writes a label of PNML.
func (x *export) label(tag, text string) {
	fmt.Fprintf(&x.text, "%s<%s><text>%s</text></%[2]s>\n", strings.Repeat("  ", len(x.open)), tag, x.escape(text))
}

// escape also spells out the control characters that XML allows, to keep them from a terminal.
func (x *export) escape(text string) string {
	var b strings.Builder
	for _, r := range text {
		switch {
		case r < ' ' && !strings.ContainsRune("\t\n\r", r), r == 0xFFFE, r == 0xFFFF:
			x.fault(nil, "%.80q has a control character, which XML cannot hold; remove it", text)
			return ""
		case r < ' ', r >= 0x7F && r < 0xA0:
			fmt.Fprintf(&b, "&#%d;", r)
		case xmlEntities[r] != "":
			b.WriteString(xmlEntities[r])
		default:
			b.WriteRune(r)
		}
	}
	return b.String()
}

var xmlEntities = map[rune]string{'<': "&lt;", '>': "&gt;", '&': "&amp;", '"': "&quot;"}

func (x *export) document(root string, inside func(), attrs ...string) {
	x.text.WriteString(xml.Header)
	x.element(root, inside, attrs...)
}

// ownElement writes our toolspecific element, with the fields that are set.
func (x *export) ownElement(fields []field, inside func()) {
	var attrs []string
	for _, f := range fields {
		if *f.value != "" {
			attrs = append(attrs, f.key, *f.value)
		}
	}
	if attrs == nil && inside == nil {
		return
	}
	x.element("toolspecific", func() {
		if attrs != nil {
			x.element("keys", nil, attrs...)
		}
		if inside != nil {
			inside()
		}
	}, "tool", ourTool, "version", ourVersion)
}

// ownNet writes what restoreNet reads.
func (x *export) ownNet(net *petri.Net) {
	x.ownElement(netFields(net), func() {
		for tag, list := range definitionLists(net) {
			for _, d := range *list {
				if d.Data != nil { // the values go with the net, which may be far from their file
					d.Value = textOf(&expr.Node{Kind: expr.List, Items: d.Data.Values})
				}
				x.element(tag, nil, "name", d.Name, "value", string(d.Value))
			}
		}
	})
}
