package live

import (
	"fmt"
	"maps"
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// paramView is a field of the page.
type paramView struct {
	Name    string `json:"name"`
	Written string `json:"written"` // in the file
	Value   string `json:"value"`   // with the changes; empty for a list, or if they are wrong
	// Fixed marks what is shown but cannot be set: measured data, or the rule of a family.
	Fixed bool `json:"fixed"`
}

// paramViews has a field for each parameter of the file, and for each item or member that is set
// on its own. It splits the changes into those that still name a parameter and the names of the rest.
func paramViews(params []petri.Definition, set petri.Overrides) (views []paramView, kept petri.Overrides, dropped []string) {
	kept = petri.Overrides{}
	left, parts := map[string]petri.Expr{}, map[string][]string{}
	for _, name := range slices.Sorted(maps.Keys(set)) {
		left[norm.NFC.String(name)] = set[name]
		if whole, indices := petri.SplitMember(norm.NFC.String(name)); indices != nil {
			parts[whole] = append(parts[whole], norm.NFC.String(name))
		}
	}
	add := func(view paramView) {
		views = append(views, view)
		if value, ok := left[norm.NFC.String(view.Name)]; ok {
			kept[view.Name] = value
			delete(left, norm.NFC.String(view.Name))
		}
	}
	for _, p := range params {
		if p.Data != nil {
			add(paramView{Name: p.Name, Written: fmt.Sprintf("%d values from %s", len(p.Data.Values), p.Data.File), Fixed: true})
		} else {
			add(paramView{Name: p.Name, Written: string(p.Value)})
		}
	}
	for _, p := range params {
		whole, _ := petri.SplitMember(norm.NFC.String(p.Name))
		for _, name := range parts[whole] {
			if _, free := left[name]; free {
				add(paramView{Name: name})
			}
		}
	}
	return views, kept, slices.Sorted(maps.Keys(left))
}

// numbers are the parameters that a sweep can vary: the user's own, with the items of lists and the
// members of families one by one.
func numbers(params []petri.Definition, program *petri.Program) (views []paramView) {
	own := map[string]bool{}
	for _, p := range params {
		whole, _ := petri.SplitMember(p.Name)
		own[whole] = p.Data == nil
	}
	for _, p := range program.Params() {
		if whole, _ := petri.SplitMember(p.Name); own[whole] {
			views = append(views, paramView{Name: p.Name, Value: expr.Format(p.Value)})
		}
	}
	return views
}
