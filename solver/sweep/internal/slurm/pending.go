package slurm

import "regexp"

// obstacles are the reasons for pending that no wait removes, with what each means.
var obstacles = map[string]string{
	"PartitionTimeLimit":       "it asks for more time than the partition allows",
	"PartitionNodeLimit":       "it asks for a number of nodes that the partition does not allow",
	"PartitionConfig":          "it asks for more CPUs, memory or nodes than the partition has",
	"PartitionDown":            "the partition is down",
	"PartitionInactive":        "the partition is inactive",
	"BadConstraints":           "no node meets its constraints",
	"DependencyNeverSatisfied": "a job that it depends on has ended otherwise than required",
	"InvalidAccount":           "its account is not valid",
	"AccountNotAllowed":        "the partition does not allow its account",
	"InvalidQOS":               "its quality of service is not valid",
	"QOSNotAllowed":            "the partition does not allow its quality of service",
	"JobHeldAdmin":             "an administrator has held it",
	"JobHeldUser":              "it is held until scontrol releases it",
}

// perJobLimit matches the limits of an account or a quality of service that one job passes by itself.
var perJobLimit = regexp.MustCompile(`^(QOS|Assoc)Min|^(QOS|Assoc)?Max.*Per(Job|Node)|^MaxMemPerLimit`)

// Obstacle says why a task cannot start until someone acts, and is empty if it only waits its turn.
func (t Task) Obstacle() string {
	switch {
	case t.State != "PENDING":
		return ""
	case perJobLimit.MatchString(t.Reason):
		return "what it asks for is outside the limits for one job"
	}
	return obstacles[t.Reason]
}
