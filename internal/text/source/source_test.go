package source

import (
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
)

func TestDecodeGivesTheCleanText(t *testing.T) {
	const western = "# „Gruß“, 5 €\n\"café\" = 1\n"
	encodings := map[string]encoding.Encoding{
		"UTF-8":              unicode.UTF8,
		"UTF-8 with a mark":  unicode.UTF8BOM,
		"UTF-16LE":           unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":           unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-16LE with mark": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE with mark": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-32LE with mark": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"UTF-32BE with mark": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
		"Windows-1252":       charmap.Windows1252,
	}
	for name, e := range encodings {
		legacy := e == charmap.Windows1252
		want, forms := western+"\"λ 待ち 한 𝜇\" = 2\n", []norm.Form{norm.NFC, norm.NFD}
		if legacy {
			want, forms = western, forms[:1]
		}
		for _, form := range forms {
			for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
				data, err := e.NewEncoder().String(form.String(strings.ReplaceAll(want, "\n", end)))
				if err != nil {
					t.Fatal(err)
				}
				if got, notice, err := Decode([]byte(data)); got != want || err != nil || (notice != "") != legacy {
					t.Errorf("%s with %q: got %q, notice %q, error %v", name, end, got, notice, err)
				}
			}
		}
	}
}

func TestDecodeOddFiles(t *testing.T) {
	for _, c := range []struct{ data, text, notice string }{
		{"", "", ""},
		{"a", "a", ""},
		{"\ufeff\ufeffa\n\x1a", "a\n", ""},
		{"é = 1\r# caf\xe9\n", "é = 1\n# café\n", "line 2"},
	} {
		if text, notice, err := Decode([]byte(c.data)); text != c.text || !strings.Contains(notice, c.notice) || err != nil {
			t.Errorf("%q: got %q, notice %q, error %v", c.data, text, notice, err)
		}
	}
	if _, _, err := Decode([]byte("PK\x03\x04\x14\x00\x06\x00word/")); err == nil || !strings.Contains(err.Error(), "not a text file") {
		t.Errorf("a zip file: %v", err)
	}
}

// endless counts the bytes taken from it.
type endless int

func (e *endless) Read(p []byte) (int, error) {
	*e += endless(len(p))
	return len(p), nil
}

func TestSizeLimit(t *testing.T) {
	var taken endless
	if _, err := Read(&taken); err == nil || !strings.Contains(err.Error(), "limit of 16 MB") || taken > MaxBytes+1 {
		t.Errorf("after %d bytes: %v", taken, err)
	}
	data, err := Read(strings.NewReader(strings.Repeat(" ", MaxBytes)))
	if len(data) != MaxBytes || err != nil {
		t.Errorf("a file at the limit gave %d bytes and %v", len(data), err)
	}
	if _, _, err := Decode(append(data, ' ')); err != errTooLarge {
		t.Errorf("one byte more gave %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"\xff\xfea\x00\x00\xd8", "\x00\x00\xfe\xff\x00\x11\x00\x00", "é\xe9\r\r\n", "e\u0301\x81"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, _, _ := Decode(data)
		if !utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00") || strings.HasPrefix(text, "\ufeff") {
			t.Errorf("%q is not clean", text)
		}
	})
}
