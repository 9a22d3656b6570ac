package document

import (
	"fmt"
	"testing"
)

var sample = Document{
	Heading("", "port_1", "95% intervals"),
	{Header: []string{"never", "shown"}},
	{
		Header: []string{"measure", "value"},
		Rows:   [][]string{{"wait[1]", "(1.23 ± 0.05)e-7 (imprecise)"}, nil, {"[x]"}},
		Tails:  map[int]string{2: ": it failed"},
		Notes:  "* by chance\n1. second\n",
	},
	{Title: "bounds", Rows: [][]string{{"a", "3"}}},
}

func ExampleDocument_Plain() {
	fmt.Print(sample.Plain())
	// Output:
	// port_1 · 95% intervals
	//
	// measure   value
	// wait[1]   (1.23 ± 0.05)e-7 (imprecise)
	//
	// [x]: it failed
	// * by chance
	// 1. second
	//
	// bounds
	//   a   3
}

func ExampleDocument_LaTeX() {
	fmt.Print(sample[:3].LaTeX())
	// Output:
	// % port\_1 $\cdot$ 95\% intervals
	//
	// \begin{tabular}{ll}
	// \toprule
	// measure & value \\
	// \midrule
	// wait[1] & $(1.23 \pm 0.05) \times 10^{-7}$ (imprecise) \\
	// \midrule
	// {}[x]: it failed &  \\
	// \bottomrule
	// \end{tabular}
	// % * by chance
	// % 1. second
}

func ExampleDocument_Markdown() {
	fmt.Print(sample.Markdown())
	// Output:
	// port_1 · 95% intervals
	//
	// | measure | value |
	// |---|---|
	// | wait\[1\] | (1.23 ± 0.05)e-7 (imprecise) |
	// | \[x\]: it failed |  |
	//
	// \* by chance
	//
	// 1\. second
	//
	// bounds
	//
	// |  |  |
	// |---|---|
	// | a | 3 |
}

func TestUsersTextStaysText(t *testing.T) {
	for text, want := range map[string][2]string{
		`\input{x}`:     {`\textbackslash{}input\{x\}`, `\\input\{x\}`},
		"a|b & $c$ #1%": {`a\textbar{}b \& \$c\$ \#1\%`, `a\|b &amp; \$c\$ #1%`},
		"<b>_x_</b>":    {`\textless{}b\textgreater{}\_x\_\textless{}/b\textgreater{}`, `&lt;b&gt;\_x\_&lt;/b&gt;`},
		"^^M\n~":        {`\textasciicircum{}\textasciicircum{}M\textbackslash{}n\textasciitilde{}`, `\^\^M\\n\~`},
		"![a](h://b)":   {"![a](h://b)", `!\[a\](h\://b)`},
		"λ_in -- é":     {`$\lambda$\_in -{}-{} é`, "λ_in -- é"},
		"-1e+05 $x":     {`$-1 \times 10^{5}$ \$x`, `-1e+05 \$x`},
	} {
		if got := [2]string{latexCell(text), markdownText(text)}; got != want {
			t.Errorf("%q becomes %q, want %q", text, got, want)
		}
	}
}
