package exchange

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/text/source"
	"github.com/tpn/tpn/petri"
)

const (
	// maxNesting bounds recursion. Editors write a sum of n tokens in a symmetric net 2n deep.
	maxNesting = 2000
	// maxElements bounds memory. No net within the limit on a file's size comes near it.
	maxElements = 1_500_000
)

// element is a node of an XML document, without namespaces. A nil element is absent and empty.
type element struct {
	tag      string
	attrs    []xml.Attr
	text     string
	children []*element
	line     int
}

// rawAttr gives an attribute with its spaces intact.
func (e *element) rawAttr(name string) string {
	if e != nil {
		for _, a := range e.attrs {
			if a.Name.Local == name {
				return norm.NFC.String(a.Value) // a character reference may have left an accent apart
			}
		}
	}
	return ""
}

func (e *element) attr(name string) string { return strings.TrimSpace(e.rawAttr(name)) }

func (e *element) all(tag string) []*element {
	var found []*element
	if e != nil {
		for _, child := range e.children {
			if child.tag == tag {
				found = append(found, child)
			}
		}
	}
	return found
}

func (e *element) child(tag string) *element {
	if all := e.all(tag); all != nil {
		return all[0]
	}
	return nil
}

// label is the value of a PNML label in any dialect: <tag><text>, <tag><value>, <tag value=…>,
// <tag> itself, or an attribute of e.
func (e *element) label(tag string) string {
	label := e.child(tag)
	if label == nil {
		return e.attr(tag)
	}
	return cmp.Or(cmp.Or(label.child("text"), label.child("value"), label).text, label.attr("value"), e.attr(tag))
}

func (e *element) name() string { return oneLine(e.label("name")) }

func oneLine(s string) string { return strings.Join(strings.Fields(s), " ") }

// isXML reports whether the first character that shows is "<", in any encoding.
func isXML(data []byte) bool {
	for _, b := range data {
		if !strings.Contains(" \t\r\n\x00\xef\xbb\xbf\xfe\xff", string([]byte{b})) {
			return b == '<'
		}
	}
	return false
}

// decodeXML gives clean text. Bytes that are valid UTF-8 are taken as that, whatever is declared:
// an editor that saves a file anew leaves the declaration as it was.
func (d *draft) decodeXML(data []byte) (string, error) {
	if len(data) <= source.MaxBytes && !utf8.Valid(data) {
		if declared, err := htmlindex.Get(declaredEncoding(data)); err == nil {
			if name, _ := htmlindex.Name(declared); !strings.HasPrefix(name, "utf-") {
				if decoded, err := declared.NewDecoder().Bytes(data); err == nil {
					data = decoded
				}
			}
		}
	}
	text, notice, err := source.Decode(data)
	if notice != "" {
		d.notice("%s", notice)
	}
	return text, err
}

func declaredEncoding(data []byte) string {
	declaration, _, _ := bytes.Cut(data[:min(len(data), 200)], []byte("?>"))
	_, value, _ := strings.Cut(string(declaration), "encoding")
	if words := strings.FieldsFunc(value, func(r rune) bool { return strings.ContainsRune("=\"' \t\r\n", r) }); len(words) > 0 {
		return words[0]
	}
	return ""
}

// parseXML gives the root of a document, or nil after a fault. No entity but XML's own five is
// ever expanded, and no DTD is read.
func (d *draft) parseXML(data []byte) *element {
	text, err := d.decodeXML(data)
	if err != nil {
		d.fault(nil, "%v", err)
		return nil
	}
	decoder := xml.NewDecoder(strings.NewReader(text))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	tree := treeBuilder{open: []openElement{{element: &element{}}}}
	for {
		line, _ := decoder.InputPos()
		token, err := decoder.Token()
		if err == io.EOF && tree.root() != nil {
			return tree.root()
		}
		if err != nil {
			d.syntaxFault(err, text, line)
			return nil
		}
		if tree.add(d, token, line); d.faults != nil {
			return nil
		}
	}
}

type treeBuilder struct {
	open  []openElement // the document, then each element that has not ended
	count int
}

type openElement struct {
	*element
	chars []byte
}

func (t *treeBuilder) root() *element {
	if document := t.open[0]; document.children != nil {
		return document.children[0]
	}
	return nil
}

func (t *treeBuilder) add(d *draft, token xml.Token, line int) {
	top := &t.open[len(t.open)-1]
	switch token := token.(type) {
	case xml.StartElement:
		e := &element{tag: token.Name.Local, attrs: token.Attr, line: line}
		switch t.count++; {
		case len(t.open) > maxNesting:
			d.fault(e, "elements nest deeper than the limit of %d", maxNesting)
		case t.count > maxElements:
			d.fault(e, "the file has more elements than the limit of %d", maxElements)
		case len(t.open) == 1 && t.root() != nil:
			d.fault(e, "not valid XML: <%.40s> follows the end of the document; keep one document in a file", e.tag)
		}
		top.children = append(top.children, e)
		t.open = append(t.open, openElement{element: e})
	case xml.CharData:
		if top.chars != nil || len(bytes.TrimSpace(token)) > 0 {
			top.chars = append(top.chars, token...)
		}
	case xml.EndElement:
		top.text = norm.NFC.String(string(bytes.TrimSpace(top.chars)))
		t.open = t.open[:len(t.open)-1]
	}
}

func (d *draft) syntaxFault(err error, text string, line int) {
	message := strings.TrimPrefix(err.Error(), "xml: ")
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		line, message = syntax.Line, syntax.Msg
	}
	advice := ""
	switch {
	case strings.Contains(message, "no semicolon"):
		advice = `; write an ampersand as "&amp;"`
	case strings.Contains(message, "entity"):
		advice = "; entities are never expanded, so write the text itself in its place"
	case strings.Contains(message, "EOF"):
		message, advice = "the file ends before its net does", "; it may have been cut short, so save or copy it again"
	case strings.Contains(message, "illegal character"):
		advice = "; remove that control character"
	case strings.Contains(message, "\u00a0"):
		advice = "; there is a no-break space, so replace it with an ordinary one"
	case strings.Contains(message, "unquoted") && strings.ContainsAny(text, "“”‘’"):
		advice = `; replace curly quotes with straight ones (")`
	}
	d.faults = append(d.faults, petri.Fault{File: d.net.File, Line: line, Message: "not valid XML: " + shorten(message) + advice})
}

// shorten keeps a piece of a file to a length that a message can carry.
func shorten(s string) string {
	const most = 120
	if len(s) <= most {
		return s
	}
	return strings.ToValidUTF8(s[:most], "") + "…"
}
