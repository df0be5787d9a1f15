/* Finds the families' commissioning hooks in the catalog. */
#include "device/commissioning/hooks.h"

#include "device/catalog.h"

static const struct commissioning_hooks *hooks_of_family(const struct device_family *family)
{
    static const struct commissioning_hooks empty;
    return family != NULL && family->commissioning != NULL ? family->commissioning : &empty;
}

const struct commissioning_hooks *hooks_at(size_t index)
{
    const struct device_family *family = catalog_family_at(index);
    return family != NULL ? hooks_of_family(family) : NULL;
}

const struct commissioning_hooks *hooks_of(const struct valve_type *type)
{
    return hooks_of_family(type != NULL ? catalog_family_of(type) : NULL);
}

const struct valve_type *hooks_type_of_identity(const struct identity *identity)
{
    const struct valve_type *type = NULL;
    for (size_t i = 0; type == NULL && hooks_at(i) != NULL; i++) {
        const struct commissioning_hooks *hooks = hooks_at(i);
        type = hooks->recognise.by_identity != NULL ? hooks->recognise.by_identity(identity) : NULL;
    }
    return type;
}

const char *const *hooks_value_names(enum procedure_kind kind)
{
    const char *const *names = NULL;
    for (size_t i = 0; names == NULL && hooks_at(i) != NULL; i++) {
        names = hooks_at(i)->value_names[kind];
    }
    return names;
}
