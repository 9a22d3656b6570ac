// Package source reads a model's bytes within the size limit, and turns them into clean text
// however an editor saved them.
package source

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
)

// MaxBytes is the size of the largest model file.
const MaxBytes = 16 << 20

var errTooLarge = fmt.Errorf("the file is larger than the limit of 16 MB (%d bytes)", MaxBytes)

// Read takes a whole model from r, and stops as soon as it is past the limit.
func Read(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, MaxBytes+1))
	if len(data) > MaxBytes {
		return nil, errTooLarge
	}
	return data, err
}

// Decode gives UTF-8 text with "\n" line ends, composed accents and no byte-order mark. The
// notice is not empty if the encoding had to be assumed.
func Decode(data []byte) (text, notice string, err error) {
	if len(data) > MaxBytes {
		return "", "", errTooLarge
	}
	return DecodeAnySize(data)
}

// DecodeAnySize is [Decode] for a file that has a limit of its own.
func DecodeAnySize(data []byte) (text, notice string, err error) {
	if wide := wideEncoding(data); wide != nil {
		data, err = wide.NewDecoder().Bytes(data)
	} else if data = bytes.TrimPrefix(data, []byte("\ufeff")); !utf8.Valid(data) {
		data, notice = legacy(data)
	}
	// Old DOS editors end a file with Ctrl-Z.
	text = strings.TrimRight(strings.TrimLeft(string(data), "\ufeff"), "\x1a\x00")
	if err != nil || strings.ContainsRune(text, 0) {
		return "", "", errors.New("this is not a text file; save it as plain text in UTF-8")
	}
	return norm.NFC.String(plainLineEnds(text)), notice, nil
}

func plainLineEnds(text string) string {
	for _, end := range []string{"\r\r\n", "\r\n", "\r"} {
		text = strings.ReplaceAll(text, end, "\n")
	}
	return text
}

// legacy reads what is not UTF-8 as Windows-1252. Accented text in that encoding is seldom UTF-8 by
// chance, so a file that mostly is UTF-8 has had a piece pasted in, and only that piece is converted.
func legacy(data []byte) (decoded []byte, notice string) {
	sound, stray, first := 0, 0, 0
	for i := 0; i < len(data); {
		r, size := utf8.DecodeRune(data[i:])
		if size > 1 {
			sound++
		} else if r == utf8.RuneError {
			if stray++; stray == 1 {
				first = i
			}
		}
		i += size
	}
	notice = "the file is not UTF-8, so it was read as Windows-1252"
	mixed := sound >= stray
	if mixed {
		line := 1 + strings.Count(plainLineEnds(string(data[:first])), "\n")
		notice = fmt.Sprintf("bytes that are not UTF-8, the first on line %d, were read as Windows-1252", line)
	}
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if !mixed || size == 1 {
			r, size = charmap.Windows1252.DecodeByte(data[0]), 1
		}
		decoded, data = utf8.AppendRune(decoded, r), data[size:]
	}
	return decoded, notice + "; if names look wrong, save it as UTF-8"
}

// wideEncoding tells UTF-16 and UTF-32 by their byte-order mark, or by the zero bytes of a first
// character in ASCII.
func wideEncoding(data []byte) encoding.Encoding {
	switch {
	case len(data) < 2:
		return nil
	case len(data) >= 4 && data[2] == 0 && data[3] == 0:
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case data[0] == 0 && data[1] == 0:
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case data[0] == 0xff && data[1] == 0xfe, data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// Oversize has a notice if a model file that is written with so many bytes could not be read back.
func Oversize(bytes int) []string {
	if bytes <= MaxBytes {
		return nil
	}
	return []string{fmt.Sprintf("the result is larger than the limit of %d MB on a model file, so tpn will not read it back", MaxBytes>>20)}
}
