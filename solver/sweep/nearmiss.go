package sweep

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/text/width"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

var (
	commaInNumber = regexp.MustCompile(`(\d),(\d)`)
	leadingZero   = regexp.MustCompile(`\d,0\d`)
	dashedRange   = regexp.MustCompile(`^([\d.]+) *(?:-|–|\.\.\.?|…| to ) *(\d[\d.]*)$`)
	foreignRange  = regexp.MustCompile(`\.\.|…|\d to \d|^[\d.]+[-–][\d.]+:[\d.]+$|^(np\.)?(a?range|linspace|seq)\(`)
	otherList     = regexp.MustCompile(`^[\d.]+( +[\d.]+)+$|^[\d.]+(\|[\d.]+)+$|^[\d.]+(/[\d.]+){2,}$`)
	wrapped       = regexp.MustCompile(`^[\[{"'“‘]|^c?\([-\d.e ]+[,:][-\d.e,: ]+\)$`)
	secondAxis    = regexp.MustCompile(`[,; ][\pL_][\pL\d_]* *=[^=]`)
	bracketed     = regexp.MustCompile(`\[[^][]*\]`)
	number        = regexp.MustCompile(`[\d.]+`)
)

// nearMiss refuses other languages' ways of writing values, some of which would read as something else.
func nearMiss(text string) error {
	// What is in brackets is a list or a subscript, unless all the values are.
	if len(split(text, ',')) > 1 || !strings.HasPrefix(text, "[") {
		masked := text
		for bracketed.MatchString(masked) {
			masked = bracketed.ReplaceAllString(masked, "_")
		}
		if masked != text && nearMiss(masked) == nil {
			return nil
		}
	}
	pointed := commaInNumber.ReplaceAllString(text, "$1.$2")
	bounds := split(pointed, ':')
	switch {
	case secondAxis.MatchString(text):
		return errors.New("give each parameter its own --vary")
	case width.Fold.String(text) != text && !strings.Contains(text, "`"):
		return fmt.Errorf("this has full-width characters; write %s", width.Fold.String(text))
	case pointed != text && (strings.Contains(text, ";") || leadingZero.MatchString(text)):
		return errors.New("this looks like a decimal comma or a thousands separator; a comma parts values, as in 0.05,0.5,1000")
	case pointed != text && len(bounds) == 3 && !strings.Contains(pointed, ",") && allNumbers(bounds):
		return fmt.Errorf("this looks like a decimal comma; write %s, or put a space after a comma that parts values", pointed)
	case strings.Contains(text, ";"):
		return fmt.Errorf("values are parted by commas; write %s", strings.ReplaceAll(text, ";", ","))
	case strings.HasPrefix(text, "[") && len(split(text, ',')) == 1:
		return fmt.Errorf("values take no brackets; write %s, or give one whole list with --set", strings.Trim(text, "[]"))
	case wrapped.MatchString(text):
		return fmt.Errorf("values take no brackets or quotes; write %s", strings.Trim(strings.TrimPrefix(text, "c"), `()[]{}"'“”‘’`))
	case otherList.MatchString(text):
		return fmt.Errorf("values are parted by commas; write %s", strings.Join(number.FindAllString(text, -1), ","))
	case dashedRange.MatchString(text):
		return fmt.Errorf("a range is written FROM:TO:STEP, as in %s", dashedRange.ReplaceAllString(text, "$1:$2:STEP"))
	case foreignRange.MatchString(text):
		return errors.New("a range is written FROM:TO:STEP, as in 0:0.8:0.1")
	}
	return nil
}

func allNumbers(texts []string) bool {
	for _, text := range texts {
		if n, err := expr.Parse(text); err != nil || n.Kind != expr.Number && n.Kind != expr.Unary {
			return false
		}
	}
	return true
}

func repeated(v petri.Expr, text string) error {
	if commaInNumber.MatchString(text) && !strings.ContainsAny(text, ".:") {
		return fmt.Errorf("the value %s comes twice; if that is a decimal comma, write a point, as in 0.1,0.2", v)
	}
	return fmt.Errorf("the value %s comes twice; give it once", v)
}
