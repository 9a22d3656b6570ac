package column

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestFormsGiveTheSameList(t *testing.T) {
	want := []float64{64, 0.5, 1500}
	for name, text := range map[string]string{
		"clean":         "No,Length\n1,64\n2,0.5\n3,1500\n",
		"Wireshark":     `"No.","Length","Info"` + "\n" + `"1","64","a, ""b"""` + "\n" + `"2","0.5","GET \"x\" y"` + "\n" + `"3","1500",""`,
		"pandas":        ",Length\n0,64.0\n1,0.5\n2,1.5e3\n",
		"NumPy":         "# Length Time\n6.4e+01 1\n5e-01   2\n1.5e+03 3\n",
		"German":        "sep=;\nMessung 3;;\n;;\nNr;LENGTH ;\n1;64;\n;;\n2;0,5;\n3;1.500;\n",
		"quoted commas": "No,Length\n1,64\n2,\"0,5\"\n3,\"1 500,0\"\n",
		"thousands":     "No\tx\tLength\n1\t\t64\n2\t\t0.5\n3\t\t1,500\n",
		"one column":    "length\n64\n\n0,5\n1500\n",
		"title":         "Length\nPacket Length by time\nNo, Length\n1, 64\n2, 0.5\n# a note\nNo, Length\n3, 1500",
		"both cases":    "length,Length\n1,64\n2,0.5\n3,1500\n",
		"long cell":     "Note,Length\n\"a\nb\",64\nc,0.5\nd,1500\n",
	} {
		if got, p := Read(text, "Length", false); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, %v", name, got, p)
		}
	}
}

func TestProblemsNameTheLineAndTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                              "0: the file is empty",
		"1,64\n2,65\n":                  "1: no column named \"Length\", since the file has no header",
		"Title\nNo,Lenght\n1,2\n":       `2: no column named "Length"; did you mean "Lenght"?`,
		"Packet Length\n64\n":           `1: no column named "Length"`,
		"Length,Length\n1,2\n":          "1: columns 1 and 2 are both named",
		"No,Length\n":                   "1: column \"Length\": there is no row",
		"No,Length\n1,64\n\n2,\n":       "4: column \"Length\": the row has no value",
		"No,Length\n1,0,5\n":            "2: column \"Length\": the row has 3 cells",
		"Length\n64\n1,500\n":           `3: column "Length": "1,500" may have decimals`,
		"Length\n64\n1.500\n":           `3: column "Length": "1.500" may have decimals`,
		"No;Length\n1;1.514\n":          `2: column "Length": "1.514" may have decimals`,
		"Length\n0.5\n0,5\n":            "3: column \"Length\": \"0,5\" and \"0.5\" on line 2",
		"Length\n1\nNaN\n":              `3: column "Length": "NaN" is not a number`,
		"Length\n1\n1e999\n":            `3: column "Length": "1e999" is not a number`,
		"Length\n1\n1_000\n":            `3: column "Length": "1_000" is not a number`,
		"Length\n12:00:01\n":            "save a time as seconds",
		"Length,Info\n1,\"a\n2,b\n3,c":  "2: column \"Length\": a quote opens here",
		"No,Length\n1,5\n2,6\nTotal,11": "4: column \"Length\": the last row sums up",
	} {
		if got, p := Read(text, "Length", false); p == nil || !strings.Contains(fmt.Sprintf("%d: %s", p.Line, p.Message), want) {
			t.Errorf("%q gives %v, %v; want %s", text, got, p, want)
		}
	}
}

func TestDifferencesAreThoseOfTheDecimals(t *testing.T) {
	for text, want := range map[string][]float64{
		"t\n0.1\n0.3\n0.3\n1\n":                           {0.3, 0.2, 0, 0.7},
		"t\n1700000000.999999999\n1700000001.000000002\n": {3e-9, 3e-9},
		"t\n-1\n1e0\n2.5":                                 {1.75, 2, 1.5},
	} {
		if got, p := Read(text, "t", true); !slices.Equal(got, want) {
			t.Errorf("%q gives %v, %v", text, got, p)
		}
	}
	for text, line := range map[string]int{"t\n1\n": 2, "t\n1\n3\n2\n1\n": 4} {
		if _, p := Read(text, "t", true); p == nil || p.Line != line {
			t.Errorf("%q gives %v", text, p)
		}
	}
}

func ExampleRead() {
	fmt.Println(Read("Capture of Monday\nTime;Length\n0,5;64\n2,0;1500\n", "time", true))
	// Output: [1.5 1.5] <nil>
}
