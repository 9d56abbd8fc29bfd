# Prints the catalogue of small groups, one JSON array a line:
#   [order, number, structure description, degrees of the irreps, generators].
# The generators are permutations in the regular representation, with images counted from 0.
# The groups come from the Small Groups library of Besche, Eick and O'Brien (GAP's smallgrp).
# _build.py runs this script and sets `orders` and `most_classes`.

SetPrintFormattingStatus("*stdout*", false);

PrintGroup := function(order, number, most_classes)
    local group, degrees, name, elements, generators;
    group := SmallGroup(order, number);
    # A group has at least one class for each linear character, which is quicker to count.
    if Product(AbelianInvariants(group)) > most_classes
        or NrConjugacyClasses(group) > most_classes then
        return;
    fi;
    degrees := Concatenation(List(CharacterDegrees(group), d -> ListWithIdenticalEntries(d[2], d[1])));
    # Thousands of these groups share a handful of descriptions, which are slow to find.
    if order in [128, 192] and Length(degrees) > 20 and not IsAbelian(group) then
        name := "";
    else
        name := StructureDescription(group);
    fi;
    elements := AsSSortedList(group);
    if IsPcGroup(group) then
        generators := MinimalGeneratingSet(group);
    else
        generators := GeneratorsOfGroup(group);
    fi;
    Print("[", order, ",", number, ",\"", name, "\",[", JoinStringsWithSeparator(degrees, ","), "],",
        String(List(generators, g -> List(elements, x -> PositionSorted(elements, g * x) - 1))), "]\n");
end;

for order in orders do
    for number in [1 .. NrSmallGroups(order)] do
        PrintGroup(order, number, most_classes);
    od;
od;
