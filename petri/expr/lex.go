package expr

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind uint8

const (
	tokenEnd tokenKind = iota
	tokenNumber
	tokenName
	tokenSymbol
)

type token struct {
	kind  tokenKind
	text  string
	value float64
}

// symbols has each symbol before any that is its prefix.
var symbols = []string{"||", "&&", "==", "!=", "<=", ">=", "<", ">", "+", "-", "*", "/", "%", "^", "!", "(", ")", "[", "]", ",", ".."}

// lookalikes are what people and word processors type in place of our symbols.
var lookalikes = map[rune]string{
	'=': "==", '&': "&&", '|': "||", ';': ",", '{': "(", '}': ")",
	'−': "-", '–': "-", '—': "-", '×': "*", '·': "*", '∗': "*", '÷': "/",
	'≤': "<=", '≥': ">=", '≠': "!=", '∞': "inf", '²': "^2", '³': "^3",
}

// foreignSymbols are the operators of other languages that start like one of ours.
var foreignSymbols = [][2]string{{"**", "^"}, {"<>", "!="}, {"=<", "<="}, {"=>", ">="}, {"===", "=="}}

// scan reads the token that starts src, and returns what follows it.
func scan(src string) (token, string, error) {
	src = strings.TrimLeftFunc(src, unicode.IsSpace)
	switch {
	case src == "":
		return token{}, "", nil
	case src[0] == '`':
		return scanQuoted(src)
	case isDigit(src, 0) || src[0] == '.' && isDigit(src, 1):
		return scanNumber(src)
	}
	if n := identifierLength(src); n > 0 {
		return token{kind: tokenName, text: src[:n]}, src[n:], nil
	}
	for _, pair := range foreignSymbols {
		if strings.HasPrefix(src, pair[0]) {
			return token{}, "", fmt.Errorf("%q is not an operator; write %q", pair[0], pair[1])
		}
	}
	for _, symbol := range symbols {
		if rest, ok := strings.CutPrefix(src, symbol); ok {
			return token{kind: tokenSymbol, text: symbol}, rest, nil
		}
	}
	r, _ := utf8.DecodeRuneInString(src)
	switch {
	case lookalikes[r] != "":
		return token{}, "", fmt.Errorf("%q is not an operator; write %q", string(r), lookalikes[r])
	case strings.ContainsRune("“”‘’„«»", r):
		return token{}, "", fmt.Errorf("%q is a curly quote; remove it, or use straight quotes around the whole expression", string(r))
	case r == '"' || r == '\'':
		return token{}, "", errors.New("an expression has no quotes inside it; remove them, or put a name in backticks")
	case r == '?':
		return token{}, "", errors.New("a choice is written if(condition, a, b)")
	case unicode.Is(unicode.Cf, r):
		return token{}, "", fmt.Errorf("there is an invisible character, %U; remove it", r)
	case r == '#':
		return token{}, "", errors.New(`a place's name alone is its token count; remove the "#"`)
	}
	return token{}, "", fmt.Errorf("unexpected %q; a name with such a character goes in backticks", string(r))
}

func isDigit(s string, i int) bool { return i < len(s) && '0' <= s[i] && s[i] <= '9' }

func scanNumber(src string) (token, string, error) {
	n := 0
	for isDigit(src, n) || n < len(src) && src[n] == '.' && !strings.HasPrefix(src[n:], "..") {
		n++
	}
	if n < len(src) && (src[n] == 'e' || src[n] == 'E') {
		exponent := n + 1
		if exponent < len(src) && (src[exponent] == '+' || src[exponent] == '-') {
			exponent++
		}
		for ; isDigit(src, exponent); exponent++ {
			n = exponent + 1
		}
	}
	value, err := strconv.ParseFloat(src[:n], 64)
	switch {
	case errors.Is(err, strconv.ErrRange):
		return token{}, "", fmt.Errorf("the number %.40s is too large", src[:n])
	case err != nil:
		return token{}, "", fmt.Errorf("%.40q is not a number; write one decimal point and no separators", src[:n])
	}
	return token{kind: tokenNumber, text: src[:n], value: value}, src[n:], nil
}

func scanQuoted(src string) (token, string, error) {
	for i := 1; i < len(src); i++ {
		if src[i] != '`' {
			continue
		}
		if !strings.HasPrefix(src[i:], "``") {
			return token{kind: tokenName, text: strings.ReplaceAll(src[1:i], "``", "`")}, src[i+1:], nil
		}
		i++
	}
	return token{}, "", errors.New("a backtick is opened and never closed")
}
