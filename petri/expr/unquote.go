package expr

import "regexp"

// quotedMember matches a member of a family as an unfolded net writes it.
var quotedMember = regexp.MustCompile("`([\\pL_][\\pL\\pN_]*\\[[^`]*\\])`")

// UnquoteMembers takes the backticks off the members of families in the text of an unfolded
// expression, which is then as a modeller would write it: queue[2] + 1.
func UnquoteMembers(text string) string { return quotedMember.ReplaceAllString(text, "$1") }
