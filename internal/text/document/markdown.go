package document

import (
	"regexp"
	"strings"

	"github.com/tpn/tpn/internal/text/plain"
)

// Markdown gives the tables as GitHub, Pandoc and Jupyter read them, with each title and each note
// as a paragraph.
func (d Document) Markdown() string {
	return d.join(func(b *strings.Builder, s Section) {
		var paragraphs []string
		if s.Title != "" {
			paragraphs = append(paragraphs, markdownParagraph(s.Title))
		}
		if len(s.Rows) > 0 {
			paragraphs = append(paragraphs, markdownTable(s))
		}
		for _, note := range s.notes() {
			paragraphs = append(paragraphs, markdownParagraph(note))
		}
		b.WriteString(strings.Join(paragraphs, "\n"))
	})
}

func markdownTable(s Section) string {
	var b strings.Builder
	columns := s.columns()
	row := func(cells []string) {
		for _, cell := range cells {
			b.WriteString("| " + markdownText(cell) + " ")
		}
		b.WriteString("|\n")
	}
	row(filled(s.Header, columns)) // a table must have a header, if only an empty one
	b.WriteString(strings.Repeat("|---", columns) + "|\n")
	for i := range s.Rows {
		if len(s.Rows[i]) > 0 {
			row(s.cells(i, columns))
		}
	}
	return b.String()
}

// inlineMarkup matches what could begin emphasis, code, a link, HTML, mathematics or a new cell.
// Its first choice is a word such as wait_voice, whose underscores mean nothing.
var inlineMarkup = regexp.MustCompile("[\\pL\\pN]+(?:_[\\pL\\pN]+)+|://|[\\\\`*_\\[\\]<>|&$~^@{}]")

var entities = map[string]string{"<": "&lt;", ">": "&gt;", "&": "&amp;", "://": `\://`}

func markdownText(s string) string {
	return inlineMarkup.ReplaceAllStringFunc(strings.TrimSpace(plain.Text(s)), func(found string) string {
		if entity, ok := entities[found]; ok {
			return entity
		} else if len(found) > 1 {
			return found
		}
		return `\` + found
	})
}

// blockMarkup matches what would make a line a heading, a list or a rule.
var blockMarkup = regexp.MustCompile(`^()([-+#=:%])|^(\d+)([.)](?: |$))`)

func markdownParagraph(s string) string {
	return blockMarkup.ReplaceAllString(markdownText(s), `$1$3\$2$4`) + "\n"
}
