package plain_test

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/text/plain"
)

func TestTextEscapesWhatATerminalObeys(t *testing.T) {
	for text, want := range map[string]string{
		`durée 待ち "a\b" it's`: `durée 待ち "a\b" it's`,
		"\x1b[31mred":         `\x1b[31mred`,
		"a\r\nb\t\a\x7f":      `a\r\nb\t\a\x7f`,
		"\u009b\u202e\u2028":  `\u009b\u202e\u2028`,
		"\x9b31m":             "\ufffd31m",
	} {
		if got := plain.Text(text); got != want {
			t.Errorf("%q shows as %s, want %s", text, got, want)
		}
	}
	if got := plain.Lines("a\r\nb"); got != "a\\r\nb" {
		t.Errorf("Lines gives %q", got)
	}
}

func TestTableAlignsByWidthOnScreen(t *testing.T) {
	got := plain.Table([][]string{{"待ち", "1", ""}, {"e\u0301", "2"}, {"a\nb", "3", "x"}, {"abcde"}})
	want := "待ち    1\ne\u0301       2\na\\nb    3   x\nabcde\n"
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	_, short, _ := strings.Cut(plain.Table([][]string{{strings.Repeat("x", 5000), "1"}, {"y", "2"}}), "\n")
	if len(short) > 110 {
		t.Errorf("one long name pads the next row to %d", len(short))
	}
}

func TestCellIsNeverAFormula(t *testing.T) {
	for text, want := range map[string]string{
		"wait": "wait", "a-b": "a-b", "a;b": "a;b", "": "",
		"=1+1": "'=1+1", "+1": "'+1", "-x": "'-x", "@SUM(A1)": "'@SUM(A1)", "  =1": "'  =1", "＝1": "'＝1",
		"\t=1": `\t=1`, "a;=1;+2": "a;'=1;'+2", `a;"=1`: `a;'"=1`,
	} {
		if got := plain.Cell(text); got != want {
			t.Errorf("%q becomes %q, want %q", text, got, want)
		}
	}
}

func TestCSVReadsBack(t *testing.T) {
	var b strings.Builder
	row := []string{plain.Cell(`a,"b"`), plain.Number(1.0 / 3), plain.Number(math.NaN()), plain.Number(math.Copysign(0, -1))}
	if err := plain.CSV(&b, [][]string{row}); err != nil {
		t.Fatal(err)
	}
	got, err := csv.NewReader(strings.NewReader(b.String())).Read()
	if want := []string{`a,"b"`, "0.3333333333333333", "", "0"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q (%v), want %q", got, err, want)
	}
}

func TestJSONIsSafeToShowAndReadsBack(t *testing.T) {
	const name = "é\x1b\x7f\u009b\u202e\n"
	var b strings.Builder
	if err := plain.JSON(&b, []string{name}); err != nil {
		t.Fatal(err)
	}
	var got []string
	if err := json.Unmarshal([]byte(b.String()), &got); err != nil || got[0] != name {
		t.Errorf("it reads back as %q (%v)", got, err)
	}
	if plain.Lines(b.String()) != b.String() || !strings.Contains(b.String(), "é") {
		t.Errorf("it is written as %q", b.String())
	}
}
