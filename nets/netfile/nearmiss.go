package netfile

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
	"unicode"
)

const (
	curlyQuotes = "“”‘’„‚«»"
	curlyAdvice = `curly quotes do not delimit text; replace them with straight quotes (")`
	spaceAdvice = "there is a no-break or invisible space; replace it with an ordinary space"
)

// pattern compiles on first use, which keeps the start of the command quick.
func pattern(expr string) func(string) bool {
	re := sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile("^(?:" + expr + ")$") })
	return func(s string) bool { return re().MatchString(s) }
}

var (
	isScalar       = pattern(`true|false|[+-]?(inf|nan|(0|[1-9][\d_]*)(\.[\d_]+)?([eE][+-]?[\d_]+)?)|0[xob][\da-fA-F_]+|\d{4}-\d\d-\d\d.*|\d\d:\d\d.*`)
	isCommaNumber  = pattern(`[+-]?[\d.]+(,[\d.]+)+([eE][+-]?\d+)?`)
	isLooseNumber  = pattern(`[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?`)
	isSpacedNumber = pattern(`[+-]?\d+([ '’]\d{3})+(\.\d+)?`)
)

func isOddSpace(r rune) bool {
	return r > unicode.MaxASCII && (unicode.IsSpace(r) || unicode.Is(unicode.Cf, r))
}

func isDigit(s string, i int) bool { return 0 <= i && i < len(s) && '0' <= s[i] && s[i] <= '9' }

// bareLength is the length of the unquoted value that starts s. It takes in the commas of an
// unquoted call and of a decimal comma, so that the advice can quote the whole value.
func bareLength(s string, inArray bool) int {
	open := 0
	for i := range len(s) {
		switch c := s[i]; {
		case c == '\n' || c == '#':
			return i
		case c == '(':
			open++
		case c == ')':
			open--
		case open > 0:
		case c == ',' && !inArray && isDigit(s, i-1) && isDigit(s, i+1) && !startsPair(s[i+1:]):
		case c == ',' || c == ']' || c == '}':
			return i
		}
	}
	return len(s)
}

// startsPair reports whether s starts with a key and its "=", as after the comma in {a = 1,2b = 3}.
func startsPair(s string) bool {
	i := strings.IndexAny(s, "=,}#\n")
	return i >= 0 && s[i] == '='
}

// bareKeyProblem says why an unquoted key is not TOML, or nothing if it is.
func bareKeyProblem(key string) string {
	isForeign := func(r rune) bool {
		return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '_' && r != '-'
	}
	switch {
	case key == "":
		return "a key is missing; write key = value"
	case !strings.ContainsFunc(key, isForeign):
		return ""
	case strings.HasPrefix(key, "```"):
		return "this line is a Markdown fence, and no part of the model; remove it"
	case strings.ContainsAny(key, curlyQuotes):
		return curlyAdvice
	case strings.ContainsFunc(key, isOddSpace):
		return spaceAdvice
	case strings.HasPrefix(key, "//") || strings.HasPrefix(key, ";") || strings.HasPrefix(key, "%"):
		return `a comment starts with "#"`
	case strings.Contains(key, ":"):
		return fmt.Sprintf("%.40q has a colon; write key = value", key)
	}
	return fmt.Sprintf("the key %.40s needs quotes, since it has more than ASCII letters, digits, _ and -; write %.40q", key, key)
}

// bareValueProblem says why an unquoted value is not TOML, or nothing if it is.
func bareValueProblem(key, value string) string {
	at := fmt.Sprintf("%.40q: ", key)
	switch lower := strings.ToLower(value); {
	case isScalar(value):
		return ""
	case value == "":
		return at + "the value is missing"
	case isCommaNumber(value) && strings.Count(value, ",") == 1 && !strings.Contains(value, "."):
		return at + fmt.Sprintf("%.40s has a decimal comma; write %.40s, or no comma at all if it separates thousands", value, strings.Replace(value, ",", ".", 1))
	case isCommaNumber(value) || isSpacedNumber(value):
		return at + fmt.Sprintf("%.40s has a comma or another separator; write only digits and a decimal point", value)
	case strings.ContainsAny(value, curlyQuotes):
		return at + curlyAdvice
	case strings.ContainsFunc(value, isOddSpace):
		return at + spaceAdvice
	case isLooseNumber(value):
		return at + fmt.Sprintf("%.40s needs a digit on each side of a decimal point, and no leading zero, as in 0.5 or 5", value)
	case isScalar(lower):
		return at + fmt.Sprintf("write %.40s in lower case", lower)
	case strings.Contains(value, " = ") && isScalar(strings.Fields(value)[0]):
		return at + "a comma is missing after " + strings.Fields(value)[0]
	}
	return at + fmt.Sprintf("a name or an expression needs quotes; write %.80q", value)
}
