package column

import (
	"math"
	"strconv"
	"strings"
)

// groupMarks separate thousands, and never decimals.
const groupMarks = " '’\u00a0\u202f\u2009"

// grouped reports whether digits stand in groups of three, as in 1,500 or 12 000 000.
func grouped(text string, mark rune) bool {
	head, rest, found := strings.Cut(strings.TrimLeft(text, "+-"), string(mark))
	if !found || len(head) > 3 || !isDigits(head) || head[0] == '0' {
		return false
	}
	for group := range strings.SplitSeq(rest, string(mark)) {
		if len(group) != 3 || !isDigits(group) {
			return false
		}
	}
	return true
}

func isDigits(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' })
}

// decimalMark is the mark that a number shows to be its decimal one, or 0. A number such as 1,500
// is unclear: it shows nothing, but its value depends on the answer.
func decimalMark(text string) (mark rune, unclear bool) {
	last := strings.LastIndexAny(text, ".,")
	if last < 0 {
		return 0, false
	}
	switch mark = rune(text[last]); {
	case !grouped(text, mark):
		return mark, false
	case strings.IndexRune(text, mark) == last:
		return 0, true
	}
	return '.' + ',' - mark, false
}

// columnMark finds the decimal mark from the whole column. Where no number shows it, a point is
// taken as one unless something speaks against that: semicolons between the cells, or 1.500 beside
// 64, which no format of decimals writes.
func columnMark(cells []cell, separator rune) (rune, *Problem) {
	var mark rune
	var shown, unclear, padded cell
	whole := false
	for _, c := range cells {
		switch own, isUnclear := decimalMark(c.text); {
		case isUnclear:
			if unclear.line == 0 || strings.Contains(c.text, ",") && !strings.Contains(unclear.text, ",") {
				unclear = c
			}
			if padded.line == 0 && strings.HasSuffix(c.text, "0") {
				padded = c
			}
		case own == 0:
			whole = true
		case own == mark || !looksNumeric(c.text):
		case mark == 0:
			mark, shown = own, c
		default:
			return 0, problem(c.line, "%.40q and %.40q on line %d have different decimal marks; write all with a point", c.text, shown.text, shown.line)
		}
	}
	switch {
	case mark != 0:
		return mark, nil
	case unclear.line != 0 && (separator == ';' || strings.Contains(unclear.text, ",")):
	case padded.line != 0 && whole:
		unclear = padded
	default:
		return '.', nil
	}
	return 0, problem(unclear.line, "%.40q may have decimals or a separator of thousands; save the numbers with no such separator, or with other than three decimals", unclear.text)
}

// standardize rewrites the cells with a decimal point and no other mark.
func standardize(cells []cell, separator rune) *Problem {
	mark, p := columnMark(cells, separator)
	if p != nil {
		return p
	}
	for i := range cells {
		c := &cells[i]
		if mark == '.' && isPlain(c.text) && strings.Count(c.text, ".") < 2 {
			continue
		}
		whole, decimals, found := strings.Cut(strings.ReplaceAll(c.text, "−", "-"), string(mark))
		for _, group := range groupMarks + ".," {
			if strings.ContainsRune(whole, group) && grouped(whole, group) {
				whole = strings.ReplaceAll(whole, string(group), "")
			}
		}
		if found {
			whole += "." + decimals
		}
		if _, err := strconv.ParseFloat(whole, 64); err != nil || !isPlain(whole) {
			return notNumber(*c)
		}
		c.text = whole
	}
	return nil
}

// isPlain leaves out what only Go takes for a number, such as NaN, 0x10 and 1_000.
func isPlain(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return (r < '0' || r > '9') && !strings.ContainsRune(".+-eE", r) })
}

func notNumber(c cell) *Problem {
	if strings.Contains(c.text, ":") {
		return problem(c.line, "%.40q is not a number; save a time as seconds, such as those since the start of the capture", c.text)
	}
	return problem(c.line, "%.40q is not a number; write digits alone, with no unit, or remove the row", c.text)
}

func numbers(cells []cell) ([]float64, *Problem) {
	values := make([]float64, len(cells))
	for i, c := range cells {
		var err error
		if values[i], err = strconv.ParseFloat(c.text, 64); err != nil {
			return nil, notNumber(c)
		}
	}
	return values, nil
}

// fixed is a number that is not negative, to 18 decimals. A float would lose the nanoseconds of a
// time since 1970, and make 0.3 - 0.1 differ from 0.2.
type fixed struct{ whole, part int64 }

const decimals, one = 18, 1e18

func toFixed(text string, value float64) (fixed, bool) {
	if strings.ContainsAny(text, "eE") {
		text = strconv.FormatFloat(value, 'f', -1, 64)
	}
	whole, part, _ := strings.Cut(text, ".")
	w, err := strconv.ParseInt(whole, 10, 64)
	if err != nil || math.Signbit(value) || len(part) > decimals {
		return fixed{}, false
	}
	p, _ := strconv.ParseInt(part, 10, 64) // 0 if there is none
	return fixed{w, p * int64(math.Pow10(decimals-len(part)))}, true
}

func (a fixed) minus(b fixed) float64 {
	whole, part, scale := a.whole-b.whole, a.part-b.part, float64(one)
	for part%1000 == 0 && scale > 1 {
		part, scale = part/1000, scale/1000
	}
	return (float64(whole)*scale + float64(part)) / scale
}

// differences replaces the values by their steps.
func differences(cells []cell, values []float64) *Problem {
	if len(values) < 2 {
		return problem(cells[0].line, "a difference needs two rows or more")
	}
	step := func(from, to int) float64 {
		a, aFits := toFixed(cells[from].text, values[from])
		if b, bFits := toFixed(cells[to].text, values[to]); aFits && bFits {
			return b.minus(a)
		}
		return values[to] - values[from]
	}
	last := len(values) - 1
	mean := step(0, last) / float64(last)
	var fault *Problem
	for i := last; i > 0; i-- {
		if values[i] = step(i-1, i); values[i] < 0 {
			fault = problem(cells[i].line, "%.40s is less than the %.40s before it, which would make a negative gap; sort the rows by this column", cells[i].text, cells[i-1].text)
		}
	}
	values[0] = mean
	return fault
}
