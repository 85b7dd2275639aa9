// A round lives in the browser's IndexedDB. Unlike localStorage, that makes two tabs take turns,
// and says when a change has reached the disk.

const SHELF = "rounds";

function openDatabase() {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open("pglib rounds", 1);
    request.onupgradeneeded = () => request.result.createObjectStore(SHELF);
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

/**
 * Replace what is stored under a key (at first null) by what `change` makes of it, and return that.
 * If `change` throws or the browser cannot write, nothing is changed and the promise is rejected.
 */
async function changeStored(key, change) {
  const database = await openDatabase();
  return new Promise((resolve, reject) => {
    const transaction = database.transaction(SHELF, "readwrite", { durability: "strict" });
    const shelf = transaction.objectStore(SHELF);
    let changed;
    shelf.get(key).onsuccess = ({ target }) => {
      try {
        changed = change(target.result ?? null);
        shelf.put(changed, key);
      } catch (error) {
        reject(error);
        transaction.abort();
      }
    };
    transaction.oncomplete = () => resolve(changed);
    transaction.onabort = () => reject(transaction.error);
  }).finally(() => database.close());
}

/** Reading writes too, so that a browser that cannot store is found out before anyone answers. */
const readStored = (key) => changeStored(key, (stored) => stored);

/** The same page made or copied again finds its round, and another plan's page does not. */
const storageKey = (kind, plan) => JSON.stringify([kind, plan.fingerprint, plan.title, plan.names]);
