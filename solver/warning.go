package solver

import "slices"

// WarningKind says what a warning is about, so that no program need read its wording. It is not
// part of the JSON.
type WarningKind int

const (
	// Caveat is a warning about the model, or about the values that the result has. It is the kind
	// of any warning that was not given another.
	Caveat WarningKind = iota
	// Referral only says that the engine lacks some values, and which engine can give them.
	Referral
)

// Warning is a warning with its kind.
type Warning struct {
	Kind WarningKind
	Text string
}

// Warn adds to Warnings, and remembers the kinds. Copies of the result are left as they were.
func (r *Result) Warn(warnings ...Warning) {
	r.Warnings, r.typed = slices.Clip(r.Warnings), slices.Clip(r.typed)
	for _, w := range warnings {
		if r.Warnings = append(r.Warnings, w.Text); w.Kind != Caveat {
			r.typed = append(r.typed, w)
		}
	}
}

// KindOf gives the kind of one of Warnings.
func (r *Result) KindOf(warning string) WarningKind {
	for _, w := range r.typed {
		if w.Text == warning {
			return w.Kind
		}
	}
	return Caveat
}
