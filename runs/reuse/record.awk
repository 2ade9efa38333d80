# awk -f record.awk TABLES PAGE prints the page with its tables replaced. Each runs from <!-- NAME --> to <!-- end -->.
FNR == NR {
  if ($1 == "<!--" && $2 != "end") name = $2
  table[name] = table[name] $0 "\n"
  next
}
$1 == "<!--" && $2 in table { printf "%s", table[$2]; replacing = 1 }
!replacing
$0 == "<!-- end -->" { replacing = 0 }
