package check

import (
	"fmt"
	"slices"
	"strings"
)

// Describe words a firing sequence, and cuts a long one short. A hold that ends straight after
// it starts is named once, and so is a run of firings that repeats.
func Describe(sequence []Firing) string {
	const most = 60
	if len(sequence) == 0 {
		return "no firing"
	}
	var parts []string
	for named := 0; len(sequence) > 0 && named < most; {
		length, times := repetition(sequence)
		if times == 1 {
			length = wholeOccurrence(sequence)
		}
		words := wordsOf(sequence[:length])
		text := strings.Join(words, ", ")
		if times > 1 && strings.Contains(text, " ") {
			text = "(" + text + ")"
		}
		parts, named, sequence = append(parts, text+multiple(times)), named+len(words), sequence[length*times:]
	}
	if rest := 0; len(sequence) > 0 {
		for _, f := range sequence {
			rest += f.Times
		}
		parts = append(parts, fmt.Sprintf("and %d more firings", rest))
	}
	return strings.Join(parts, ", ")
}

// repetition finds the shortest run with which a sequence begins three times or more.
func repetition(sequence []Firing) (length, times int) {
	const longest = 16
	for length = 2; length <= longest; length++ {
		times = 1
		for end := 2 * length; end <= len(sequence) && slices.Equal(sequence[:length], sequence[end-length:end]); end += length {
			times++
		}
		if times >= 3 {
			return length, times
		}
	}
	return 1, 1
}

// wholeOccurrence is 2 if a sequence begins with a start and its end, and otherwise 1.
func wholeOccurrence(sequence []Firing) int {
	if f := sequence[0]; f.Event == Start && len(sequence) > 1 && sequence[1] == (Firing{f.Transition, End, f.Times}) {
		return 2
	}
	return 1
}

func wordsOf(sequence []Firing) (words []string) {
	for len(sequence) > 0 {
		f, length := sequence[0], wholeOccurrence(sequence)
		text := f.Transition
		if length == 1 && f.Event != Fire {
			text += " " + string(f.Event) + "s"
		}
		words, sequence = append(words, text+multiple(f.Times)), sequence[length:]
	}
	return words
}

func multiple(times int) string {
	if times == 1 {
		return ""
	}
	return fmt.Sprint(" ×", times)
}
