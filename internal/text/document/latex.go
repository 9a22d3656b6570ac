package document

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/tpn/tpn/internal/text/plain"
)

// LaTeX gives each table as a tabular for the booktabs package. Titles and notes are comments, so
// that \input brings in the tables alone; they are escaped all the same, to be moved into a caption.
func (d Document) LaTeX() string {
	return d.join(func(b *strings.Builder, s Section) {
		if s.Title != "" {
			b.WriteString("% " + latexText(s.Title) + "\n")
		}
		if len(s.Rows) > 0 {
			latexTable(b, s)
		}
		for _, note := range s.notes() {
			b.WriteString("% " + latexText(note) + "\n")
		}
	})
}

func latexTable(b *strings.Builder, s Section) {
	columns := s.columns()
	row := func(cells []string, set func(string) string) {
		for i, cell := range cells {
			cells[i] = set(cell)
		}
		line := strings.Join(cells, " & ")
		if start := strings.TrimSpace(line); strings.HasPrefix(start, "[") || strings.HasPrefix(start, "*") {
			line = "{}" + line // or it would be an option of the \\ or the rule before it
		}
		b.WriteString(line + ` \\` + "\n")
	}
	b.WriteString(`\begin{tabular}{` + strings.Repeat("l", columns) + "}\n\\toprule\n")
	if s.Header != nil {
		row(filled(s.Header, columns), latexText)
		b.WriteString("\\midrule\n")
	}
	for i := range s.Rows {
		if len(s.Rows[i]) == 0 {
			b.WriteString("\\midrule\n")
		} else {
			row(s.cells(i, columns), latexCell)
		}
	}
	b.WriteString("\\bottomrule\n\\end{tabular}\n")
}

// figure matches a cell that starts with a number, or with a number and its half-width.
var figure = regexp.MustCompile(`^(-?[\d.]+(?:e[-+]?\d+)?(?: ± [\d.]+(?:e[-+]?\d+)?)?|\(-?[\d.]+ ± [\d.]+\)e-?\d+)( .*)?$`)

var exponent = regexp.MustCompile(`e[-+]?\d+`)

// latexCell sets a figure as mathematics where it has a sign, a power of ten or an interval.
func latexCell(cell string) string {
	parts := figure.FindStringSubmatch(cell)
	if parts == nil || !strings.ContainsAny(parts[1], "-e±") {
		return latexText(cell)
	}
	number := exponent.ReplaceAllStringFunc(strings.Replace(parts[1], "±", `\pm`, 1), func(e string) string {
		power, _ := strconv.Atoi(e[1:]) // at worst it saturates
		return ` \times 10^{` + strconv.Itoa(power) + "}"
	})
	return "$" + number + "$" + latexText(parts[2])
}

// latexEscapes cover what TeX obeys, what its default fonts show as something else or join into
// ligatures, and the symbols and Greek letters that pdfLaTeX does not read.
var latexEscapes = func() *strings.Replacer {
	pairs := []string{
		`\`, `\textbackslash{}`, "{", `\{`, "}", `\}`, "$", `\$`, "&", `\&`, "#", `\#`, "%", `\%`, "_", `\_`,
		"^", `\textasciicircum{}`, "~", `\textasciitilde{}`, "<", `\textless{}`, ">", `\textgreater{}`, "|", `\textbar{}`,
		"`", `\textasciigrave{}`, "'", `\textquotesingle{}`, `"`, `\texttt{\char34}`, "--", "-{}-{}",
		"±", `$\pm$`, "·", `$\cdot$`, "×", `$\times$`, "≤", `$\leq$`, "≥", `$\geq$`, "→", `$\to$`, "…", `\ldots{}`,
	}
	for letter := range strings.FieldsSeq(`αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu
		νnu ξxi πpi ρrho σsigma ςvarsigma τtau υupsilon φvarphi χchi ψpsi ωomega
		ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega`) {
		pairs = append(pairs, letter[:len("α")], `$\`+letter[len("α"):]+"$")
	}
	return strings.NewReplacer(pairs...)
}()

func latexText(s string) string { return latexEscapes.Replace(plain.Text(s)) }
